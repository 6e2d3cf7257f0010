package io.ferrostripe.tier.proxy;

/** How a file lay on HDFS, and so how a recall writes it. */
public final class Layout {
  public final long length;
  public final long blockSize;

  /** The name of an erasure-coding policy, or {@link Pointer#REPLICATED}. */
  public final String policy;

  public final short replication;

  public Layout(long length, long blockSize, String policy, short replication) {
    this.length = length;
    this.blockSize = blockSize;
    this.policy = policy;
    this.replication = replication;
  }
}

package io.ferrostripe.tools.convert;

/** What some files cost the cluster. */
final class Footprint {
  /** With replicas and parity. */
  long diskBytes;

  /** As the NameNode counts them: a block group is one. */
  long blocks;

  /** The block files on the DataNodes: replicas and internal blocks. */
  long replicas;

  void add(Footprint other, long times) {
    diskBytes += other.diskBytes * times;
    blocks += other.blocks * times;
    replicas += other.replicas * times;
  }
}

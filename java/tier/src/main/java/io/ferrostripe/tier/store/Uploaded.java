package io.ferrostripe.tier.store;

/** An object that has been stored and read back. */
public final class Uploaded {
  /** The bytes by which the store grew. */
  public final long uploadedBytes;

  /** The secret that opens this object and no other; null if the store is not encrypted. */
  public final String readKey;

  Uploaded(long uploadedBytes, String readKey) {
    this.uploadedBytes = uploadedBytes;
    this.readKey = readKey;
  }
}

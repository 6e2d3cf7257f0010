package io.ferrostripe.bench;

import java.nio.ByteBuffer;

/** ISA-L with nothing around it; see {@code benchmarks/coder/src/isal_jni.rs}. */
final class BareIsal {
  static {
    System.loadLibrary("ferrostripe_isal_jni");
  }

  private BareIsal() {}

  /** The cells are direct buffers, which must stay alive until the next call of this method. */
  static native void prepare(
      String ourKernel, int parityUnits, byte[] sources, byte[] targets, ByteBuffer[] cells);

  static native void run(int first, int stripes);
}

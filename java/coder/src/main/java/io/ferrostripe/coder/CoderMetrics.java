package io.ferrostripe.coder;

/** The coder's JMX bean, for code in the same process. */
public final class CoderMetrics {
  private CoderMetrics() {}

  /** Starts the library if need be, and throws IllegalStateException if it cannot start. */
  public static CoderMXBean get() {
    Startup.require();
    return CoderBean.INSTANCE;
  }
}

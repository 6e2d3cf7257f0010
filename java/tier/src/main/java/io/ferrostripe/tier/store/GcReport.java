package io.ferrostripe.tier.store;

import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** What a garbage collection did. */
public final class GcReport {
  /** The bytes by which the store shrank. */
  public final long freedBytes;

  /** Bytes that were deleted, but that a versioned bucket keeps and bills. */
  public final long retainedBytes;

  /** A message for each damaged pack that was met. */
  public final List<String> damage;

  GcReport(long freedBytes, long retainedBytes, String[] damage) {
    this.freedBytes = freedBytes;
    this.retainedBytes = retainedBytes;
    this.damage = Collections.unmodifiableList(Arrays.asList(damage));
  }
}

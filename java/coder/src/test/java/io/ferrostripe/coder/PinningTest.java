package io.ferrostripe.coder;

import static org.junit.Assert.assertNotNull;
import static org.junit.Assert.assertNull;

import io.ferrostripe.coder.Pinning.Mode;
import io.ferrostripe.coder.Pinning.Permit;
import org.junit.Test;

/** The rules that bound how often the coder can delay a collection. */
public class PinningTest {
  // System.nanoTime() may wrap.
  private long now = Long.MAX_VALUE - 1_000_000;
  private long collections;
  private final Pinning pinning = new Pinning(Mode.AUTO, () -> now, () -> collections);

  private void collect() {
    now += 100_000;
    collections++;
  }

  @Test
  public void onlyTwoThreadsPinAtATime() {
    Permit first = pinning.tryAcquire();
    assertNotNull(pinning.tryAcquire());
    assertNull(pinning.tryAcquire());
    first.release();
    assertNotNull(pinning.tryAcquire());
  }

  @Test
  public void aCollectionDuringACallPausesPinning() {
    Permit permit = pinning.tryAcquire();
    collect();
    permit.release();
    assertNull(pinning.tryAcquire());
    now += Pinning.PAUSE_NANOS - 1;
    assertNull(pinning.tryAcquire());
    now++;
    assertNotNull(pinning.tryAcquire());
  }

  @Test
  public void collectionsBetweenCallsChangeNothing() {
    for (int call = 0; call < 3; call++) {
      collect();
      Permit permit = pinning.tryAcquire();
      assertNotNull(permit);
      now += 1_000_000;
      permit.release();
    }
  }

  @Test
  public void theOtherModesNeverChangeTheirAnswer() {
    assertNull(new Pinning(Mode.NEVER, () -> now, () -> collections).tryAcquire());
    Pinning always = new Pinning(Mode.ALWAYS, () -> now, () -> collections);
    for (int call = 0; call < 3; call++) {
      Permit permit = always.tryAcquire();
      assertNotNull(always.tryAcquire());
      collect();
      permit.release();
    }
  }
}

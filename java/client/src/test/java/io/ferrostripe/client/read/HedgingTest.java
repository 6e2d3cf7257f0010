package io.ferrostripe.client.read;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.util.Random;
import org.junit.Test;

/** The delay against modelled waits, with no clock. */
public class HedgingTest {
  private static final long MILLI = 1_000_000;

  @Test
  public void itFollowsTheClusterUpAndDown() {
    Hedging delay = new Hedging(50);
    assertEquals(500, delay.delayMillis());
    int[][] waitsAndDelays = {{1, 50}, {40, 120}, {900, 2700}, {2, 50}};
    for (int[] each : waitsAndDelays) {
      for (int i = 0; i < 256; i++) {
        delay.recordWait(each[0] * MILLI, each[0] * MILLI);
      }
      assertEquals(each[1], delay.delayMillis());
    }
  }

  @Test
  public void itRisesAfterThreeLongWaits() {
    Hedging hedging = new Hedging(50);
    for (int i = 0; i < 3; i++) {
      assertEquals(500, hedging.delayMillis());
      hedging.recordWait(900 * MILLI, 0);
    }
    assertEquals(2700, hedging.delayMillis());
  }

  @Test
  public void ourOwnQueuesDoNotDelayTheNewsOfALostNode() {
    Hedging hedging = new Hedging(50);
    for (int i = 0; i < 256; i++) {
      hedging.recordWait(900 * MILLI, 110 * MILLI);
    }
    assertEquals(2700, hedging.delayMillis());
    assertEquals(500, hedging.stallMillis());
    for (int i = 0; i < 3; i++) {
      hedging.recordWait(900 * MILLI, 900 * MILLI);
    }
    assertEquals("nodes that serve none of our reads for so long", 2700, hedging.stallMillis());
  }

  @Test
  public void aTrickleDoesNotRaiseThePatienceThatItIsJudgedBy() {
    Hedging hedging = new Hedging(50);
    for (int waits = 1; waits < 100; waits++) {
      hedging.recordWait(160 * MILLI, waits * 160 * MILLI);
    }
    assertEquals(500, hedging.stallMillis());
  }

  /** One wait in 200 is long, too few for the percentile to see. Hedging each would add 3%. */
  @Test
  public void hedgesAddAtMostTwoPercentHoweverLongTheWaits() {
    Hedging hedging = new Hedging(50);
    Random random = new Random(1);
    long cost = 1 << 20;
    long read = 0;
    long extra = 0;
    for (int i = 0; i < 200_000; i++) {
      int wait = i % 200 == 0 ? 100 + random.nextInt(5000) : 1 + random.nextInt(5);
      if (wait > hedging.delayMillis() && hedging.tryToPay(6 * cost)) {
        extra += 6 * cost;
      } else {
        hedging.recordWait(wait * MILLI, 0);
      }
      hedging.earn(cost);
      read += cost;
      assertTrue(extra <= Hedging.FIRST_CREDIT + read / 50);
    }
    assertTrue("the credit is used", extra > read / 100);
  }
}

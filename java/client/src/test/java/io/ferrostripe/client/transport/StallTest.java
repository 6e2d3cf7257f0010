package io.ferrostripe.client.transport;

import static org.junit.Assert.assertEquals;

import java.util.concurrent.TimeUnit;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.junit.Test;

/** What a DataNode is blamed for. */
public class StallTest {
  private static DatanodeInfo node(int port) {
    return new DatanodeInfo.DatanodeInfoBuilder().setIpAddr("127.0.0.1").setXferPort(port).build();
  }

  /** A wait that was to last 10 ms, and during which this JVM stood still for a minute. */
  private static void pause(Stall stall, int bytes) {
    stall.waited(System.nanoTime() - TimeUnit.MINUTES.toNanos(1), 10, bytes);
  }

  @Test
  public void aPauseOfOursCountsForOneWait() {
    Stall stall = new Stall(node(1));
    pause(stall, 0);
    assertEquals(10, stall.blamedMillis());
  }

  @Test
  public void aTrickleIsAStallButNoTimeout() {
    Stall stall = new Stall(node(2));
    for (int i = 0; i < 80; i++) {
      pause(stall, 16);
    }
    assertEquals(800, stall.blamedMillis());
    assertEquals(0, stall.silentMillis());
    pause(stall, 64 << 10);
    assertEquals(0, stall.blamedMillis());
    assertEquals(TimeUnit.MILLISECONDS.toNanos(810), stall.takeMostBlamedNanos());
    assertEquals(0, stall.takeMostBlamedNanos());
  }

  @Test
  public void aNodeThatServesOurOtherReadersIsBlamedLittle() {
    Stall queued = new Stall(node(3));
    Stall elsewhere = new Stall(node(4));
    for (int i = 0; i < 80; i++) {
      new Stall(node(3)).end();
      pause(queued, 0);
      pause(elsewhere, 0);
    }
    assertEquals(100, queued.blamedMillis());
    assertEquals(800, elsewhere.blamedMillis());
  }
}

package io.ferrostripe.client.transport;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.Deque;
import org.apache.commons.io.IOUtils;
import org.junit.Test;

/** The buffers in a JVM that has far less direct memory than their limit. */
public class SocketBuffersTest {
  private static final int DIRECT_MEMORY = 8 << 20;

  @Test
  public void theyLiveWithinWhatTheJvmGives() throws Exception {
    Process jvm =
        new ProcessBuilder(
                new File(System.getProperty("java.home"), "bin/java").toString(),
                "-XX:MaxDirectMemorySize=" + DIRECT_MEMORY,
                "-cp",
                System.getProperty("java.class.path"),
                SocketBuffersTest.class.getName())
            .redirectErrorStream(true)
            .start();
    String output = IOUtils.toString(jvm.getInputStream(), StandardCharsets.UTF_8);
    assertEquals(output, 0, jvm.waitFor());
  }

  public static void main(String[] args) {
    SocketBuffers.setLimit(16L * DIRECT_MEMORY);
    Deque<ByteBuffer> held = new ArrayDeque<>();
    int readers = 0;
    for (int round = 0; round < 2; round++) {
      for (readers = 0; SocketBuffers.tryTake(6, held); readers++) {
        assertTrue(SocketBuffers.bytesHeld() <= DIRECT_MEMORY);
      }
      assertEquals(6 * readers, held.size());
      while (!held.isEmpty()) {
        SocketBuffers.giveBack(held.pop());
      }
    }
    assertTrue("once the limit is known, " + readers + " readers share it", readers > 50);
  }
}

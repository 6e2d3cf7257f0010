package io.ferrostripe.bench.streams;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.ferrostripe.bench.Results;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;

/**
 * The least CPU that a writer of the large file can use: that of writing as many packets from one
 * ready buffer to nine sockets, which another process reads and discards.
 */
public final class SocketFloor {
  private static final String NAME = "write 384 MiB, sockets alone";
  private static final int DATA_UNITS = 6;
  private static final int UNITS = 9;
  private static final int CELL = 1 << 20;
  private static final int PACKET_DATA = 128 << 10;

  /** With a header, and a checksum for each 512 bytes. */
  private static final int PACKET = 31 + PACKET_DATA / 512 * 4 + PACKET_DATA;

  private SocketFloor() {}

  static void measure(Results results) throws Exception {
    if (!Results.wanted(NAME)) {
      return;
    }
    Process sink =
        ChildJvm.of(System.getProperty("java.class.path"), SocketFloor.class.getName()).start();
    try (BufferedReader out =
        new BufferedReader(new InputStreamReader(sink.getInputStream(), UTF_8))) {
      InetSocketAddress address =
          new InetSocketAddress(InetAddress.getLoopbackAddress(), Integer.parseInt(out.readLine()));
      long start = 0;
      for (int round = -Rounds.WARM_UP; round < Rounds.MEASURED; round++) {
        start = round == 0 ? Rounds.cpuNanos() : start;
        send(address);
      }
      double millis = (Rounds.cpuNanos() - start) / 1e6 / Rounds.MEASURED;
      results.add(NAME, "sockets", "CPU ms", millis);
      System.out.printf("%-38s%.0f ms of CPU%n", NAME, millis);
    } finally {
      sink.destroy();
    }
  }

  private static void send(InetSocketAddress address) throws IOException {
    ByteBuffer packet = ByteBuffer.allocateDirect(PACKET);
    SocketChannel[] units = new SocketChannel[UNITS];
    for (int unit = 0; unit < UNITS; unit++) {
      units[unit] = SocketChannel.open(address).setOption(StandardSocketOptions.TCP_NODELAY, true);
    }
    for (int stripe = 0; stripe < Writes.LARGE_FILE / DATA_UNITS / CELL; stripe++) {
      for (SocketChannel unit : units) {
        for (int done = 0; done < CELL; done += PACKET_DATA) {
          packet.clear();
          unit.write(packet);
        }
      }
    }
    for (SocketChannel unit : units) {
      unit.close();
    }
  }

  /** The sink. It prints its port, and runs until its input ends. */
  public static void main(String[] args) throws IOException {
    ServerSocketChannel listener = ServerSocketChannel.open();
    listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    System.out.println(listener.socket().getLocalPort());
    acceptAndDiscard(listener);
    System.exit(System.in.read() < 0 ? 0 : 1);
  }

  private static void acceptAndDiscard(ServerSocketChannel listener) {
    new Thread(
            () -> {
              try (SocketChannel unit = listener.accept()) {
                acceptAndDiscard(listener);
                ByteBuffer buffer = ByteBuffer.allocateDirect(PACKET);
                while (unit.read(buffer) >= 0) {
                  buffer.clear();
                }
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            })
        .start();
  }
}

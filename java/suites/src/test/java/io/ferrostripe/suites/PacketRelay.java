package io.ferrostripe.suites;

import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.hadoop.hdfs.protocol.datatransfer.PacketHeader;
import org.apache.hadoop.hdfs.protocol.datatransfer.PacketReceiver;
import org.apache.hadoop.hdfs.protocol.proto.DataTransferProtos.OpWriteBlockProto;
import org.apache.hadoop.io.IOUtils;
import org.slf4j.LoggerFactory;

/** Stands before a DataNode for one block that is written, and fails at a chosen packet. */
final class PacketRelay implements Closeable {
  /** What goes wrong. */
  enum Fault {
    /** The connection is closed. */
    CUT,
    /** Nothing more is read or answered. */
    STALL,
    /** A bit of the packet's data is flipped. Where there is no data, the connection is closed. */
    FLIP,
    /** The client gets bytes that are no answer, and nothing more is read. */
    GARBLE
  }

  /** At the request that creates the block. Other moments are offsets in the block, or below. */
  static final long CREATING = -1;

  /** At the request that moves the block to a new generation stamp. */
  static final long REOPENING = -2;

  /** At the empty packet that ends the block. */
  static final long ENDING = -3;

  private final ServerSocket listener = new ServerSocket(0, 8, InetAddress.getLoopbackAddress());
  private final List<Socket> sockets = new CopyOnWriteArrayList<>();
  private final InetSocketAddress dataNode;
  private final Fault fault;
  private final long moment;
  private volatile boolean struck;

  PacketRelay(InetSocketAddress dataNode, Fault fault, long moment) throws IOException {
    this.dataNode = dataNode;
    this.fault = fault;
    this.moment = moment;
    start(
        () -> {
          while (true) {
            Socket client = listener.accept();
            sockets.add(client);
            start(() -> serve(client));
          }
        });
  }

  int port() {
    return listener.getLocalPort();
  }

  boolean hasStruck() {
    return struck;
  }

  private void serve(Socket client) throws IOException {
    Socket server = new Socket(dataNode.getAddress(), dataNode.getPort());
    sockets.add(server);
    boolean stalled = false;
    try {
      start(() -> IOUtils.copyBytes(server.getInputStream(), client.getOutputStream(), 512, true));
      forwardUntilFault(
          new DataInputStream(client.getInputStream()),
          new DataOutputStream(server.getOutputStream()));
      if (fault == Fault.GARBLE) {
        // A length beyond any answer's, or a short one and a field that does not exist.
        int first = listener.getLocalPort() % 2 == 0 ? 0xff : 2;
        client.getOutputStream().write(new byte[] {(byte) first, -1, -1, -1, 7});
      }
      stalled = fault == Fault.STALL || fault == Fault.GARBLE;
    } finally {
      if (!stalled) {
        server.close();
      }
    }
    if (!stalled) {
      client.close();
    }
  }

  /** Throws when either side hangs up first. */
  private void forwardUntilFault(DataInputStream in, DataOutputStream out) throws IOException {
    byte[] versionAndOperation = new byte[3];
    in.readFully(versionAndOperation);
    OpWriteBlockProto request = OpWriteBlockProto.parseDelimitedFrom(in);
    if (moment == (request.getLatestGenerationStamp() == 0 ? CREATING : REOPENING)) {
      struck = true;
      return;
    }
    out.write(versionAndOperation);
    request.writeDelimitedTo(out);
    try (PacketReceiver packets = new PacketReceiver(false)) {
      while (true) {
        packets.receiveNextPacket(in);
        PacketHeader header = packets.getHeader();
        long into = moment - header.getOffsetInBlock();
        if (header.isLastPacketInBlock()
            ? moment == ENDING
            : into >= 0 && into < header.getDataLen()) {
          struck = true;
          ByteBuffer data = packets.getDataSlice();
          if (fault != Fault.FLIP || !data.hasRemaining()) {
            return;
          }
          data.put((int) into, (byte) (data.get((int) into) ^ 1));
        }
        packets.mirrorPacketTo(out);
        if (header.isLastPacketInBlock()) {
          // This throws, once the client has had its answer and hung up.
          in.readByte();
        }
      }
    }
  }

  private interface Task {
    void run() throws IOException;
  }

  private static void start(Task task) {
    Thread thread =
        new Thread(
            () -> {
              try {
                task.run();
              } catch (IOException e) {
                LoggerFactory.getLogger(PacketRelay.class).debug("A socket was closed", e);
              }
            },
            "packet-relay");
    thread.setDaemon(true);
    thread.start();
  }

  @Override
  public void close() throws IOException {
    listener.close();
    sockets.forEach(IOUtils::closeSocket);
  }
}

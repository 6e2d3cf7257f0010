package io.ferrostripe.tools.scrub;

import io.ferrostripe.client.transport.BlockReader.Checksums;
import io.ferrostripe.coder.StripeChecker;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.BlockStream;
import io.ferrostripe.tools.hdfs.Namespace;
import io.ferrostripe.tools.scrub.Finding.Kind;
import java.io.IOException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.LongConsumer;
import org.apache.hadoop.fs.ChecksumException;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.io.IOUtils;

/**
 * Reads one copy of each block of a group side by side, and checks them against each other.
 *
 * <p>The code works byte by byte across the internal blocks, so the pieces need not be the policy's
 * cells.
 */
final class Pass {
  /** One packet from a DataNode. The pieces of a stripe then stay in the CPU's cache. */
  private static final int PIECE = 64 << 10;

  /** Direct memory is freed only by a collection, so each thread keeps its own. */
  private static final ThreadLocal<List<ByteBuffer>> PIECES =
      ThreadLocal.withInitial(ArrayList::new);

  /** Whether a block failed after it had been opened, so that another try may read it. */
  boolean brokeOff;

  private final Placement placement;
  private final LocatedBlock[] copies;
  private final BlockStream[] streams;
  private final boolean[] seenNonZero;

  /** For each unit, what the parity proves about it. */
  private final Finding[] blamed;

  private final List<Finding> findings = new ArrayList<>();
  private final Finding unlocated;

  Pass(Placement placement, int number) {
    this.placement = placement;
    copies = new LocatedBlock[placement.units()];
    Arrays.setAll(copies, unit -> placement.copy(unit, number));
    streams = new BlockStream[copies.length];
    seenNonZero = new boolean[copies.length];
    blamed = new Finding[copies.length];
    unlocated = new Finding(Kind.INCONSISTENT, placement.group, null);
  }

  /** {@code pace} is told of the bytes that were read, and may wait. */
  List<Finding> run(Namespace namespace, Checksums checksums, LongConsumer pace)
      throws IOException {
    try {
      for (int unit = 0; unit < copies.length; unit++) {
        open(namespace, unit, checksums);
      }
      checkPieces(pace);
    } finally {
      IOUtils.closeStreams(streams);
    }
    conclude();
    return findings;
  }

  private void open(Namespace namespace, int unit, Checksums checksums) {
    try {
      if (placement.length(unit) > 0 && copies[unit] == null) {
        throw new IOException("no live DataNode has it");
      } else if (placement.length(unit) > 0) {
        streams[unit] = new BlockStream(namespace.client, copies[unit], checksums);
      }
    } catch (IOException e) {
      boolean absent = copies[unit] == null || showsAbsence(e);
      findings.add(about(unit, absent ? Kind.MISSING : Kind.UNCHECKED, Terminal.cause(e)));
    }
  }

  /**
   * Whether the DataNode is down, or has accepted the request and cannot read the block. One that
   * refuses this client, for a key or a token, may well be serving a wrong block to others.
   */
  private static boolean showsAbsence(IOException failure) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof ConnectException
          || cause instanceof NoRouteToHostException
          || cause instanceof SocketTimeoutException
          || String.valueOf(cause.getMessage()).contains("opReadBlock")) {
        return true;
      }
    }
    return false;
  }

  private void checkPieces(LongConsumer pace) throws IOException {
    int k = placement.dataUnits();
    StripeChecker checker =
        new StripeChecker(placement.policy.getCodecName(), k, copies.length - k);
    ByteBuffer[] stripe = new ByteBuffer[copies.length];
    int[] stored = new int[copies.length];
    Finding unchecked =
        new Finding(
            Kind.UNCHECKED, placement.group, "too few blocks can be read to check the rest");
    for (long at = 0; at < placement.length(0); at += PIECE) {
      int length = (int) Math.min(PIECE, placement.length(0) - at);
      int present = 0;
      long read = 0;
      for (int unit = 0; unit < stripe.length; unit++) {
        stored[unit] = (int) Math.max(0, Math.min(length, placement.length(unit) - at));
        stripe[unit] = read(unit, at, stored[unit], length);
        present += stripe[unit] == null ? 0 : 1;
        read += stripe[unit] == null ? 0 : stored[unit];
      }
      if (present > k) {
        for (StripeChecker.Damage damage : checker.check(stripe, stored)) {
          (damage.unit < 0 ? unlocated : blame(damage.unit))
              .cover(at + damage.start, at + damage.end);
        }
      } else {
        unchecked.cover(at, at + length);
      }
      pace.accept(read);
    }
    if (unchecked.start != null) {
      findings.add(unchecked);
    }
  }

  /** A unit's piece, padded with zeros to {@code length}; null if it cannot be had. */
  private ByteBuffer read(int unit, long at, int stored, int length) {
    List<ByteBuffer> pieces = PIECES.get();
    while (pieces.size() <= unit) {
      pieces.add(ByteBuffer.allocateDirect(PIECE));
    }
    ByteBuffer piece = pieces.get(unit);
    piece.clear().limit(stored);
    if (stored > 0 && (streams[unit] == null || !fill(unit, at, piece))) {
      return null;
    }
    piece.limit(length);
    if (stored < length) {
      piece.put(new byte[length - stored]);
    }
    piece.rewind();
    for (int i = 0; unit >= placement.dataUnits() && !seenNonZero[unit] && i < length; i++) {
      seenNonZero[unit] = piece.get(i) != 0;
    }
    return piece;
  }

  /** A block that fails is left out from there on. */
  private boolean fill(int unit, long at, ByteBuffer piece) {
    try {
      streams[unit].fill(piece);
      return true;
    } catch (ChecksumException e) {
      Finding rotten = about(unit, Kind.CORRUPT, "it fails its HDFS checksum");
      rotten.cover(blamed[unit] == null ? at : blamed[unit].start, placement.length(unit));
      blamed[unit] = null;
      findings.add(rotten);
    } catch (IOException e) {
      findings.add(about(unit, Kind.MISSING, Terminal.cause(e)));
      brokeOff = true;
    }
    streams[unit].close();
    streams[unit] = null;
    return false;
  }

  private Finding blame(int unit) {
    if (blamed[unit] == null) {
      blamed[unit] =
          about(
              unit,
              Kind.CORRUPT,
              "the rest of its group proves this "
                  + (unit < placement.dataUnits() ? "data" : "parity")
                  + " block wrong");
    }
    return blamed[unit];
  }

  private void conclude() {
    List<String> zeroed = new ArrayList<>();
    boolean zeroedWitness = false;
    for (int unit = placement.dataUnits(); unit < copies.length; unit++) {
      if (streams[unit] != null && !seenNonZero[unit]) {
        zeroed.add(
            copies[unit].getBlock().getBlockName() + " on " + Placement.holder(copies[unit]));
        zeroedWitness |= blamed[unit] == null;
        if (blamed[unit] != null) {
          blamed[unit].detail += "; it is all zeros";
        }
      }
    }
    // HDFS has zeroed several parity blocks of a group at once. In a small file they would then
    // outvote the only data block, and a repair would wipe it.
    for (int unit = 0; zeroedWitness && unit < copies.length; unit++) {
      if (blamed[unit] != null) {
        unlocated.cover(blamed[unit].start, blamed[unit].end);
        blamed[unit] = null;
      }
    }
    Arrays.stream(blamed).filter(Objects::nonNull).forEach(findings::add);
    if (unlocated.start != null) {
      unlocated.detail =
          "inconsistent, cannot locate"
              + (zeroed.isEmpty() ? "" : "; parity is all zeros in " + String.join(", ", zeroed));
      findings.add(unlocated);
    }
  }

  private Finding about(int unit, Kind kind, String detail) {
    return new Finding(kind, placement.group, detail)
        .in(placement.group, unit, Placement.holder(copies[unit]));
  }
}

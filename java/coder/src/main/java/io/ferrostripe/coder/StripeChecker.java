package io.ferrostripe.coder;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.HadoopIllegalArgumentException;
import org.apache.hadoop.io.erasurecode.ErasureCoderOptions;

/** Checks stripes against their parity in one pass, and locates bad units. Threads may share it. */
public final class StripeChecker {
  private final Code code;

  /** The codec is {@code rs} or {@code xor}. */
  public StripeChecker(String codec, int dataUnits, int parityUnits) {
    Startup.require();
    code = new Code(codec, new ErasureCoderOptions(dataUnits, parityUnits));
  }

  /**
   * Returns nothing for a consistent stripe; else each unit that is proven bad, or one entry that
   * is not located.
   *
   * @param stripe a direct buffer for each unit, or null where it is missing; more than k must be
   *     present. Positions do not move.
   * @param stored for each unit, how much of its cell is not the zero padding of a short stripe
   */
  public List<Damage> check(ByteBuffer[] stripe, int[] stored) throws IOException {
    if (stripe.length != code.units() || stored.length != code.units()) {
      throw new HadoopIllegalArgumentException("Invalid inputs length");
    }
    Cells cells = new Cells(stripe, 0);
    int[] lengths = new int[cells.addPresent(stripe)];
    List<Damage> found = new ArrayList<>();
    if (cells.length == 0) {
      return found;
    }
    Layout layout = new Layout(code, cells, lengths.length);
    for (int unit = 0, next = 0; unit < code.units(); unit++) {
      if (cells.buffer(unit) != null) {
        layout.source(unit);
        lengths[next++] = stored[unit];
      }
    }
    int[] words = layout.check(lengths);
    for (int i = 0; i < words.length; i += 3) {
      found.add(new Damage(words[i], words[i + 1], words[i + 2]));
    }
    return found;
  }

  /** The bytes from {@code start} up to {@code end} of a cell include all that are wrong. */
  public static final class Damage {
    /** Negative if the stripe has more damage than its redundancy can locate. */
    public final int unit;

    public final int start;
    public final int end;

    Damage(int unit, int start, int end) {
      this.unit = unit;
      this.start = start;
      this.end = end;
    }
  }
}

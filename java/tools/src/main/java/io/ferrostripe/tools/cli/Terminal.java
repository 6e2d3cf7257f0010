package io.ferrostripe.tools.cli;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import java.util.Locale;

/** Text for people to read. */
public final class Terminal {
  /** Writes a value on one line. */
  public static final Gson JSON = new GsonBuilder().disableHtmlEscaping().create();

  private static final String[] UNITS = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};

  private Terminal() {}

  /**
   * Escapes control characters, so that a file's name cannot forge a line or drive the terminal.
   */
  public static String printable(Object text) {
    StringBuilder safe = new StringBuilder();
    for (char letter : String.valueOf(text).toCharArray()) {
      safe.append(Character.isISOControl(letter) ? String.format("\\x%02x", (int) letter) : letter);
    }
    return safe.toString();
  }

  /** A failure's message, without the stack trace that a remote one carries. */
  public static String cause(Throwable failure) {
    return failure.getMessage() == null
        ? failure.toString()
        : failure.getMessage().split("\\R\\s+at ", 2)[0].trim();
  }

  /** Such as {@code 512 B} or {@code 1.5 GiB}. */
  public static String bytes(long count) {
    int power = count < 1024 ? 0 : (63 - Long.numberOfLeadingZeros(count)) / 10;
    return power == 0
        ? count + " B"
        : String.format(
            Locale.ROOT, "%.1f %s", (double) count / (1L << 10 * power), UNITS[power - 1]);
  }

  /** Such as "1 file" and "2 files". */
  public static String count(long number, String noun) {
    return number + " " + noun + (number == 1 ? "" : "s");
  }
}

package io.ferrostripe.tools.cli;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/**
 * Reads {@code 4096}, {@code 64m} or {@code 1.5GiB}. Every unit is a power of 1024, as in Hadoop.
 */
public final class Size implements ITypeConverter<Long> {
  private static final Pattern FORM = Pattern.compile("(\\d+(?:\\.\\d+)?) *(?:([kmgtp])i?)?b?");

  @Override
  public Long convert(String text) {
    Matcher parts = FORM.matcher(text.trim().toLowerCase(Locale.ROOT));
    if (parts.matches()) {
      int power = parts.group(2) == null ? 0 : "kmgtp".indexOf(parts.group(2)) + 1;
      BigInteger bytes =
          new BigDecimal(parts.group(1))
              .multiply(BigDecimal.valueOf(1L << 10 * power))
              .toBigInteger();
      if (bytes.bitLength() < Long.SIZE) {
        return bytes.longValue();
      }
    }
    throw new TypeConversionException(
        "'" + Terminal.printable(text) + "' is not a size such as 4096, 64m or 1.5GiB");
  }
}

package io.ferrostripe.tools.cli;

import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads {@code 0}, {@code 90s}, {@code 15m}, {@code 1.5h}, {@code 30d} or {@code 2w}, as ms. */
public final class Age implements ITypeConverter<Long> {
  private static final Pattern FORM = Pattern.compile("(\\d{1,9}(?:\\.\\d+)?) *([smhdw])");
  private static final long[] SECONDS = {1, 60, 3600, 86_400, 604_800};

  @Override
  public Long convert(String text) {
    String age = text.trim().toLowerCase(Locale.ROOT);
    Matcher parts = FORM.matcher(age.equals("0") ? "0s" : age);
    if (!parts.matches()) {
      throw new TypeConversionException(
          "'" + Terminal.printable(text) + "' is not a time such as 90s, 15m, 24h, 30d or 2w");
    }
    long unit = 1000 * SECONDS["smhdw".indexOf(parts.group(2))];
    return (long) (Double.parseDouble(parts.group(1)) * unit);
  }
}

package io.ferrostripe.tools.cli;

import java.io.Console;
import java.io.PrintWriter;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** One line that rewrites itself on a terminal, and is silent elsewhere. Threads may share it. */
final class Progress implements AutoCloseable {
  private static final String ERASE = "\r\033[K";
  private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private final boolean shown = onTerminal();
  private final PrintWriter err;
  private long due = System.nanoTime();

  Progress(PrintWriter err) {
    this.err = err;
  }

  synchronized void update(Supplier<String> line) {
    if (shown && System.nanoTime() - due >= 0) {
      due = System.nanoTime() + PAUSE_NANOS;
      err.append(ERASE).append(Terminal.printable(line.get())).flush();
    }
  }

  /** Prints a line that stays. */
  synchronized void println(PrintWriter to, String line) {
    close();
    to.println(line);
  }

  @Override
  public synchronized void close() {
    if (shown) {
      err.append(ERASE).flush();
    }
  }

  /** JDK 22 to 24 have a console even in a pipe, and a method that tells. */
  private static boolean onTerminal() {
    Console console = System.console();
    try {
      return console != null && (Boolean) Console.class.getMethod("isTerminal").invoke(console);
    } catch (ReflectiveOperationException e) {
      return true;
    }
  }
}

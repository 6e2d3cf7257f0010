package io.ferrostripe.tools.cli;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.PrintWriter;
import java.util.Map;
import java.util.function.Supplier;

/** All that a command prints: lines for people, or JSON, and its progress. Threads may share it. */
public final class Report implements AutoCloseable {
  /** What standard output carries. */
  public enum Format {
    TEXT,
    JSON
  }

  public final boolean json;

  private final PrintWriter out;
  private final PrintWriter err;
  private final Progress progress;
  private boolean listIsEmpty;

  public Report(PrintWriter out, PrintWriter err, Format format) {
    this.out = out;
    this.err = err;
    json = format == Format.JSON;
    progress = new Progress(err);
  }

  /** Prints a line for people, unless JSON was asked for. */
  public void say(String line) {
    if (!json) {
      progress.println(out, Terminal.printable(line));
    }
  }

  /** Prints a line that must be seen: on standard error if the output is JSON. */
  public void announce(String line) {
    progress.println(json ? err : out, Terminal.printable(line));
  }

  public void progress(Supplier<String> line) {
    progress.update(line);
  }

  /** Prints a value on a line of its own, if JSON was asked for. */
  public void print(Object value) {
    if (json) {
      progress.println(out, Terminal.JSON.toJson(value));
    }
  }

  /** Starts a JSON object with a list that is too long to keep in memory. */
  public synchronized void beginList(String name) {
    write("{" + Terminal.JSON.toJson(name) + ":[");
    listIsEmpty = true;
  }

  public synchronized void addToList(JsonElement element) {
    if (json) {
      write((listIsEmpty ? "" : ",") + Terminal.JSON.toJson(element));
      listIsEmpty = false;
    }
  }

  /** Ends the list, and the object after these further members. */
  public synchronized void endList(JsonObject members) {
    write("]");
    for (Map.Entry<String, JsonElement> member : members.entrySet()) {
      write(
          ","
              + Terminal.JSON.toJson(member.getKey())
              + ":"
              + Terminal.JSON.toJson(member.getValue()));
    }
    write("}" + System.lineSeparator());
  }

  private void write(String text) {
    if (json) {
      out.write(text);
    }
  }

  @Override
  public void close() {
    progress.close();
    out.flush();
  }
}

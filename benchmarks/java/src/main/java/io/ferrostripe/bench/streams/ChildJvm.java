package io.ferrostripe.bench.streams;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Another JVM of the same Java. */
final class ChildJvm {
  private ChildJvm() {}

  static ProcessBuilder of(String classPath, String... arguments) {
    List<String> command = new ArrayList<>();
    command.add(System.getProperty("java.home") + "/bin/java");
    command.addAll(Arrays.asList(arguments));
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.environment().put("CLASSPATH", classPath);
    return builder.redirectError(ProcessBuilder.Redirect.INHERIT);
  }

  /** Runs it to its end, with its output in ours. */
  static void run(String classPath, String... arguments) throws IOException, InterruptedException {
    int status = of(classPath, arguments).inheritIO().start().waitFor();
    if (status != 0) {
      throw new IOException("a child JVM ended with status " + status);
    }
  }
}

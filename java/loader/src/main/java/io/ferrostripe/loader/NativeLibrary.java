package io.ferrostripe.loader;

import java.io.BufferedReader;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.Locale;
import java.util.Set;
import java.util.StringJoiner;
import java.util.function.Supplier;

/** Loads a native library from the jar, or from where the operator says. */
public final class NativeLibrary {
  private static final String LIBRARY_PATH = "ferrostripe.library.path";
  private static final String TMPDIR = "ferrostripe.tmpdir";
  private static final String CORRECT_PATH = "correct or unset " + LIBRARY_PATH;
  private static final String BUILD_ONE =
      "build one with `make dist` on such a host and set " + LIBRARY_PATH + " to its folder";

  /** A library's bytes, which can be read again for each folder that is tried. */
  private interface Source {
    InputStream open() throws IOException;
  }

  private NativeLibrary() {}

  /**
   * Loads the library {@code name} and requires that it is of this jar's version.
   *
   * @param version calls the library's native method that gives its version
   * @throws IOException with the cause and the remedy
   */
  public static void load(String name, Supplier<String> version) throws IOException {
    String file = System.mapLibraryName(name);
    String given = Settings.get(LIBRARY_PATH);
    try {
      if (given == null) {
        loadBundled(file);
      } else {
        loadInstalled(Paths.get(given).toAbsolutePath(), file);
      }
    } catch (InvalidPathException e) {
      throw new IOException(e.getMessage() + "; " + CORRECT_PATH, e);
    } catch (UnsatisfiedLinkError e) {
      String remedy =
          given != null
              ? CORRECT_PATH
              : "if this host lacks what the library needs, "
                  + BUILD_ONE
                  + "; if a security policy forbids the folder, set "
                  + TMPDIR;
      throw new IOException(e.getMessage() + "; " + remedy, e);
    } catch (RuntimeException e) {
      // Java 8 cannot name the exception of JDK 24's native-access rules.
      if (!"java.lang.IllegalCallerException".equals(e.getClass().getName())) {
        throw e;
      }
      throw new IOException(
          "the JVM forbids native code; start it with --enable-native-access=ALL-UNNAMED", e);
    }
    requireVersion(file, version, given == null ? "replace this jar" : CORRECT_PATH);
  }

  /** The version of this jar. */
  public static String version() throws IOException {
    try (BufferedReader reader =
        new BufferedReader(
            new InputStreamReader(
                NativeLibrary.class.getResourceAsStream("version.txt"), StandardCharsets.UTF_8))) {
      return reader.readLine();
    }
  }

  private static void requireVersion(String file, Supplier<String> version, String remedy)
      throws IOException {
    String found;
    try {
      found = version.get();
    } catch (UnsatisfiedLinkError e) {
      found = "unknown";
    }
    if (!version().equals(found)) {
      throw new IOException(
          String.format(
              "%s is of version %s, but the jar is of version %s; %s",
              file, found, version(), remedy));
    }
  }

  private static void loadBundled(String file) throws IOException {
    String resource = "/io/ferrostripe/native/" + version() + "/" + platform() + "/" + file;
    if (NativeLibrary.class.getResource(resource) == null) {
      throw new IOException("this jar has no " + file + " for " + platform() + "; " + BUILD_ONE);
    }
    loadCopy(() -> NativeLibrary.class.getResourceAsStream(resource), file);
  }

  private static void loadInstalled(Path given, String file) throws IOException {
    Path library = locate(given, file);
    try {
      System.load(library.toString());
    } catch (UnsatisfiedLinkError e) {
      // The JVM gives a file to one class loader only, so each later one needs a copy.
      if (!String.valueOf(e.getMessage()).contains("loaded in another classloader")) {
        throw e;
      }
      loadCopy(() -> new FileInputStream(library.toFile()), file);
    }
  }

  /** One setting serves all our libraries, so the file of one also stands for its neighbours. */
  private static Path locate(Path given, String file) {
    if (Files.isDirectory(given)) {
      return given.resolve(file);
    }
    boolean ofOurs = given.getFileName().toString().matches("libferrostripe_[a-z]+\\.[a-z]+");
    return ofOurs ? given.resolveSibling(file) : given;
  }

  /**
   * Each call makes its own copy, so that class loaders and users never share a file, and removes
   * it at once, so that a killed process leaves nothing.
   */
  private static void loadCopy(Source source, String file) throws IOException {
    StringJoiner failures = new StringJoiner(" or ");
    for (String parent : temporaryFolders()) {
      try (TemporaryCopy place = SafePlace.in(Paths.get(parent), file)) {
        Path copy = place.path();
        write(source, copy);
        if (copy.toFile().setExecutable(true) && !Files.isExecutable(copy)) {
          throw new IOException("it is mounted noexec");
        }
        System.load(copy.toString());
        place.loaded();
        return;
      } catch (IOException | InvalidPathException e) {
        // Some of these have only a path for a message, and the cause in their name.
        boolean bare =
            e instanceof FileSystemException && ((FileSystemException) e).getReason() == null;
        failures.add(parent + " (" + (bare ? e.getClass().getSimpleName() : e.getMessage()) + ")");
      }
    }
    throw new IOException(
        String.format(
            "cannot run %s from %s; set %s to a folder of this user's that is writable, has"
                + " free space and is not mounted noexec",
            file, failures, TMPDIR));
  }

  /**
   * Under YARN, java.io.tmpdir lies below folders of another user, so /tmp is tried next. In a pod,
   * both may be read-only.
   */
  private static Set<String> temporaryFolders() {
    String chosen = Settings.get(TMPDIR);
    if (chosen != null) {
      return Collections.singleton(chosen);
    }
    Set<String> folders =
        new LinkedHashSet<>(Arrays.asList(System.getProperty("java.io.tmpdir"), "/tmp"));
    folders.addAll(ScratchVolumes.list());
    return folders;
  }

  /** Uses no channel: an interrupt would close one, and the library is tried only once. */
  private static void write(Source source, Path copy) throws IOException {
    try (InputStream in = source.open();
        OutputStream out = new FileOutputStream(copy.toFile())) {
      byte[] buffer = new byte[64 << 10];
      for (int count = in.read(buffer); count >= 0; count = in.read(buffer)) {
        out.write(buffer, 0, count);
      }
    }
  }

  /** The same words as {@code uname -s} and {@code uname -m} on Linux, in lower case. */
  private static String platform() {
    String system =
        System.getProperty("os.name").toLowerCase(Locale.ROOT).replace("mac os x", "darwin");
    String cpu =
        System.getProperty("os.arch").replace("amd64", "x86_64").replace("arm64", "aarch64");
    return system + "-" + cpu;
  }
}

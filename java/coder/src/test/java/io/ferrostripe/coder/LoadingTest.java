package io.ferrostripe.coder;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNotEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;
import static org.junit.Assume.assumeTrue;

import io.ferrostripe.loader.NativeLibrary;
import java.io.BufferedReader;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.hadoop.io.erasurecode.CodecRegistry;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** On an awkward host the library either loads, or one WARN names the setting to change. */
public class LoadingTest {
  private static final String USE_CODER = SettingsTest.class.getName();

  @Rule public final TemporaryFolder folder = new TemporaryFolder(new File("/tmp"));

  /** Loads the library on an interrupted thread, says from where, and waits to be killed. */
  public static void main(String[] args) throws IOException {
    Thread.currentThread().interrupt();
    Startup.require();
    Thread.interrupted();
    for (String mapping : Files.readAllLines(Paths.get("/proc/self/maps"))) {
      if (mapping.contains(System.getProperty("ferrostripe.tmpdir"))) {
        System.out.println("loaded " + mapping);
      }
    }
    System.in.read();
  }

  private static void assertWorks(String output) {
    SettingsTest.assertStart(output, "INFO", "kernel", "RustEncoder");
  }

  private static void assertFallsBack(String output, String cause, String remedy) {
    SettingsTest.assertStart(output, "WARN", cause, "RSRawEncoder");
    assertTrue(output, output.contains(remedy));
  }

  private static void need(boolean present, String what) throws IOException {
    if (!present) {
      new FileOutputStream(FileDescriptor.err).write(("SKIPPED: " + what + "\n").getBytes(UTF_8));
      assertNotEquals(what, "true", System.getenv("CI"));
    }
    assumeTrue(present);
  }

  /** This host's library, where the build left it. */
  private static String library() throws Exception {
    String resource = "/io/ferrostripe/native/" + NativeLibrary.version();
    File[] platforms = new File(LoadingTest.class.getResource(resource).toURI()).listFiles();
    String cpu = System.getProperty("os.arch").replace("amd64", "x86_64");
    File ours = Arrays.stream(platforms).filter(p -> p.getName().endsWith(cpu)).findAny().get();
    return new File(ours, System.mapLibraryName("ferrostripe_coder")).toString();
  }

  /** Runs the coder where the test's folder is a tmpfs with these options, for that JVM alone. */
  private String runOnMount(String options, String... settings) throws Exception {
    List<String> command =
        new ArrayList<>(
            Arrays.asList(
                "sh",
                "-c",
                "exec unshare -rm sh -c 'mount -t tmpfs -o $0 none \"$1\" && shift && exec \"$@\"' \"$0\" \"$@\"",
                options,
                folder.getRoot().toString()));
    List<String> trial = new ArrayList<>(command);
    trial.add("true");
    need(
        new ProcessBuilder(trial).start().waitFor() == 0,
        "loading from odd mounts; it needs Linux, util-linux's unshare and user namespaces");
    command.addAll(ChildJvm.command(settings));
    command.add(USE_CODER);
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.environment().put("FERROSTRIPE_TMPDIR", folder.getRoot().toString());
    return ChildJvm.run(builder);
  }

  /** Lists the coders, as a NameNode does although it codes nothing. */
  public static final class ListCoders {
    public static void main(String[] args) {
      System.out.println(Arrays.toString(CodecRegistry.getInstance().getCoderNames("rs")));
    }
  }

  @Test
  public void listingTheCodersStartsNothing() throws Exception {
    String output = ChildJvm.run(ListCoders.class.getName());
    assertTrue(output, output.contains("rs_rust") && !output.contains("io.ferrostripe.Coder"));
  }

  @Test
  public void aNoexecFolder() throws Exception {
    assertFallsBack(runOnMount("noexec"), "it is mounted noexec", "set ferrostripe.tmpdir");
    assertWorks(runOnMount("noexec", "-Dferrostripe.library.path=" + library()));
  }

  @Test
  public void aReadOnlyFolder() throws Exception {
    assertFallsBack(runOnMount("ro"), "Read-only file system", "set ferrostripe.tmpdir");
  }

  @Test
  public void aFullFolder() throws Exception {
    assertFallsBack(runOnMount("size=16k"), "No space left", "set ferrostripe.tmpdir");
  }

  @Test
  public void aMissingJavaTmpdirGivesWayToTmp() throws Exception {
    assertWorks(ChildJvm.run("-Djava.io.tmpdir=" + new File(folder.getRoot(), "gone"), USE_CODER));
  }

  @Test
  public void aFolderOfAnotherUser() throws Exception {
    Path foreign = folder.newFolder().toPath();
    Files.setPosixFilePermissions(
        folder.getRoot().toPath(), PosixFilePermissions.fromString("rwxr-xr-x"));
    need(Files.getAttribute(foreign, "unix:uid").equals(0), "another user's folder; it needs root");
    Files.setAttribute(foreign, "unix:uid", 4321);
    assertFallsBack(
        ChildJvm.run("-Dferrostripe.tmpdir=" + foreign, USE_CODER),
        "could swap",
        "set ferrostripe.tmpdir");
  }

  /** Each class loader needs a descriptor of its own. */
  @Test
  public void aFolderBelowOneThatOthersMayChange() throws Exception {
    String setting = "-Dferrostripe.tmpdir=" + folder.newFolder();
    openToEveryone();
    assertEveryLoaderWorks(ChildJvm.run(setting, ChildLoaders.class.getName()));
  }

  @Test
  public void aNoexecEmptyDir() throws Exception {
    assertFallsBack(
        runOnMount("noexec,mode=0777"), "it is mounted noexec", "set ferrostripe.tmpdir");
  }

  /** A user with no name, a read-only /tmp, an emptyDir elsewhere, and no settings. */
  @Test
  public void aPod() throws Exception {
    String script =
        "mount -t tmpfs -o ro none /tmp && mount -t tmpfs -o noexec none /dev/shm"
            + " && mount -t tmpfs -o mode=0777 none /mnt"
            + " && exec setpriv --reuid 4321 --regid 4321 --clear-groups"
            + " --inh-caps +dac_read_search --ambient-caps +dac_read_search \"$@\"";
    List<String> command =
        new ArrayList<>(Arrays.asList("unshare", "-m", "sh", "-c", script, "sh"));
    List<String> trial = new ArrayList<>(command);
    trial.addAll(Arrays.asList("test", "-e", System.getProperty("root.dir")));
    need(
        new ProcessBuilder(trial).start().waitFor() == 0,
        "loading in a pod; it needs root, util-linux and a checkout outside /tmp and /mnt");
    command.addAll(ChildJvm.command(USE_CODER));
    assertWorks(ChildJvm.run(new ProcessBuilder(command)));
  }

  private void openToEveryone() throws IOException {
    Files.setPosixFilePermissions(
        folder.getRoot().toPath(), PosixFilePermissions.fromString("rwxrwxrwx"));
  }

  @Test
  public void aKilledProcessLeavesNoFile() throws Exception {
    assertTrue(
        mappedFileAfterKill().endsWith(System.mapLibraryName("ferrostripe_coder") + " (deleted)"));
  }

  @Test
  public void inASharedFolderNoOneCanMakeAFileOfTheLibrarysName() throws Exception {
    openToEveryone();
    Path mapped = Paths.get(mappedFileAfterKill());
    assertEquals(folder.getRoot().toPath(), mapped.getParent());
    assertTrue(mapped.toString(), mapped.toString().endsWith(" (deleted)"));
    assertThrows(FileSystemException.class, () -> Files.createFile(mapped));
  }

  /** Loads from the test's folder, requires that nothing is left, and names what was mapped. */
  private String mappedFileAfterKill() throws Exception {
    need(Files.exists(Paths.get("/proc/self/maps")), "a killed process; it needs Linux");
    List<String> command =
        ChildJvm.command("-Dferrostripe.tmpdir=" + folder.getRoot(), LoadingTest.class.getName());
    Process child = new ProcessBuilder(command).redirectErrorStream(true).start();
    String mapping;
    try {
      BufferedReader out = new BufferedReader(new InputStreamReader(child.getInputStream(), UTF_8));
      mapping = out.lines().filter(line -> line.startsWith("loaded ")).findFirst().orElse("");
      assertTrue("the library did not load", child.isAlive() && !mapping.isEmpty());
    } finally {
      child.destroyForcibly().waitFor();
    }
    assertArrayEquals(new String[0], folder.getRoot().list());
    return mapping.substring(mapping.indexOf('/'));
  }

  @Test
  public void anUnsupportedPlatform() throws Exception {
    assertFallsBack(
        ChildJvm.run("-Dos.arch=vax", USE_CODER), "-vax;", "set ferrostripe.library.path");
  }

  @Test
  public void aLibraryOfAnotherVersion() throws Exception {
    Path newer = folder.newFolder("io", "ferrostripe", "loader").toPath();
    Files.write(newer.resolve("version.txt"), "99.0.0".getBytes(UTF_8));
    assertFallsBack(
        ChildJvm.run(
            "-cp",
            folder.getRoot() + File.pathSeparator + System.getProperty("java.class.path"),
            "-Dferrostripe.library.path=" + library(),
            USE_CODER),
        "is of version " + NativeLibrary.version() + ", but the jar is of version 99.0.0",
        "unset ferrostripe.library.path");
  }

  @Test
  public void severalChildClassLoadersAtOnce() throws Exception {
    for (String path : new String[] {"", library()}) {
      assertEveryLoaderWorks(
          ChildJvm.run("-Dferrostripe.library.path=" + path, ChildLoaders.class.getName()));
    }
  }

  private static void assertEveryLoaderWorks(String output) {
    assertEquals(output, ChildLoaders.COUNT + 1, output.split("one encode counted", -1).length);
    assertTrue(output, output.contains("beans: " + ChildLoaders.COUNT));
  }

  @Test
  public void nativeAccessRules() throws Exception {
    Path java = javaSince24();
    need(java != null, "the native-access rules; install JDK 24 or later in /usr/lib/jvm");
    List<String> command = ChildJvm.command("--illegal-native-access=deny", USE_CODER);
    command.set(0, java.toString());
    String remedy = "--enable-native-access=ALL-UNNAMED";
    assertFallsBack(ChildJvm.run(new ProcessBuilder(command)), "forbids native code", remedy);
    command.add(1, remedy);
    assertWorks(ChildJvm.run(new ProcessBuilder(command)));
  }

  private static Path javaSince24() throws IOException {
    List<File> homes = new ArrayList<>();
    homes.add(new File(System.getProperty("java.home")));
    File[] installed = new File("/usr/lib/jvm").listFiles();
    homes.addAll(Arrays.asList(installed == null ? new File[0] : installed));
    Pattern recent = Pattern.compile("JAVA_VERSION=\"(2[4-9]|[3-9]\\d)");
    for (File home : homes) {
      Path release = new File(home, "release").toPath();
      if (Files.exists(release)
          && recent.matcher(new String(Files.readAllBytes(release), UTF_8)).find()) {
        return Paths.get(home.toString(), "bin", "java");
      }
    }
    return null;
  }
}

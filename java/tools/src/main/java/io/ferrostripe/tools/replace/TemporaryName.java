package io.ferrostripe.tools.replace;

import io.ferrostripe.tools.hdfs.Namespace;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.UUID;
import java.util.regex.Pattern;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.Options.Rename;
import org.apache.hadoop.hdfs.protocol.HdfsFileStatus;
import org.apache.hadoop.hdfs.protocol.HdfsLocatedFileStatus;

/**
 * A second name in a file's own folder, under which it can be replaced unseen.
 *
 * <p>The inode id of a deleted file that a snapshot holds leads to whatever has its name now, so a
 * rename onto that id could destroy a newer file. Nobody else writes to the second name, and the
 * renames to it and back overwrite nothing.
 */
final class TemporaryName {
  private static final String RECORD = "1/\\d{1,18}/[^/]+/[^/]+";

  private static final Pattern MARKED = Pattern.compile("-ferrostripe-[0-9a-f]{12}[^/]*$");

  /** Leaves room for the mark within the 255 bytes that HDFS allows a name. */
  private static final int LONGEST_KEPT = 200;

  private final Namespace namespace;
  private final long folder;
  private final String name;
  private final String alias;

  private TemporaryName(Namespace namespace, long folder, String name, String alias) {
    this.namespace = namespace;
    this.folder = folder;
    this.name = name;
    this.alias = alias;
  }

  /** The second name keeps the first one's start and extension, by which jobs pick their input. */
  static TemporaryName of(Namespace namespace, String path) throws IOException {
    HdfsFileStatus folder = namespace.client.getFileInfo(Namespace.parent(path));
    if (folder == null) {
      throw Skipped.changed();
    }
    String name = path.substring(path.lastIndexOf('/') + 1);
    String kept = name.getBytes(StandardCharsets.UTF_8).length > LONGEST_KEPT ? "file" : name;
    int dot = kept.indexOf('.', 1) < 0 ? kept.length() : kept.indexOf('.', 1);
    String mark = "-ferrostripe-" + UUID.randomUUID().toString().substring(24);
    return new TemporaryName(
        namespace, folder.getFileId(), name, kept.substring(0, dot) + mark + kept.substring(dot));
  }

  /** Whether a path looks like a second name. */
  static boolean resembles(String path) {
    return MARKED.matcher(path).find();
  }

  /** The names that {@link #record} wrote down. */
  static TemporaryName recorded(Namespace namespace, String attempt, byte[] record)
      throws IOException {
    String text = new String(record, StandardCharsets.UTF_8);
    if (!text.matches(RECORD)) {
      throw new IOException(attempt + " is damaged, or was left by a newer Ferrostripe");
    }
    String[] fields = text.split("/");
    return new TemporaryName(namespace, Long.parseLong(fields[1]), fields[2], fields[3]);
  }

  byte[] record() {
    return ("1/" + folder + "/" + name + "/" + alias).getBytes(StandardCharsets.UTF_8);
  }

  /**
   * Gives the file its second name, and returns that as a path if it is the version expected and is
   * closed. From then on no writer can find it.
   */
  String take(Version expected, Attributes attributes) throws IOException {
    namespace.client.rename(path(name), path(alias), Rename.NONE);
    HdfsLocatedFileStatus moved =
        namespace.client.getLocatedFileInfo(path(alias), /* needBlockToken= */ false);
    expected.requireIdle(moved);
    attributes.requireSameStatus(moved);
    return path(alias);
  }

  /** Gives whatever has the second name the first. False if another file has taken that. */
  boolean putBack() throws IOException {
    try {
      namespace.client.rename(path(alias), path(name), Rename.NONE);
    } catch (FileAlreadyExistsException e) {
      return false;
    } catch (IOException e) {
      if (!Namespace.leadsNowhere(e)) {
        throw e;
      }
    }
    return true;
  }

  /** What to say if {@link #putBack} was refused. */
  String whereabouts() {
    return "another file took the name " + name + " meanwhile, so this one is now " + alias;
  }

  private String path(String child) {
    return Namespace.byId(folder) + "/" + child;
  }
}

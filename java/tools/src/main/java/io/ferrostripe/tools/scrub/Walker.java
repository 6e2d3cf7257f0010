package io.ferrostripe.tools.scrub;

import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.TypedPath;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.function.Consumer;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RemoteIterator;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;

/** Finds the block groups below some paths, and tells the report what it passes over. */
final class Walker {
  private final NameNodes nameNodes;
  private final Report report;
  private final Consumer<Group> sink;

  Walker(NameNodes nameNodes, Report report, Consumer<Group> sink) {
    this.nameNodes = nameNodes;
    this.report = report;
    this.sink = sink;
  }

  /** Takes a path as the user typed it. */
  void walk(String typed, Configuration conf) {
    try {
      Path path = new Path(typed);
      FileSystem fs = path.getFileSystem(conf);
      Path[] matches = TypedPath.expand(fs, path);
      if (matches.length == 0) {
        throw new FileNotFoundException("no such file or folder");
      }
      for (Path match : matches) {
        // This sees through a viewfs mount.
        Path resolved = fs.resolvePath(match);
        visit(nameNodes.of(resolved).getFileStatus(resolved));
      }
    } catch (IOException | IllegalArgumentException e) {
      report.unreachable(typed, Terminal.cause(e));
    }
  }

  private void visit(FileStatus status) {
    try {
      if (status.isDirectory()) {
        RemoteIterator<FileStatus> children =
            nameNodes.of(status.getPath()).listStatusIterator(status.getPath());
        while (children.hasNext()) {
          visit(children.next());
        }
      } else if (status.isFile()) {
        report.count(status.isErasureCoded() ? visitStriped(status) : Report.FileKind.REPLICATED);
      }
    } catch (FileNotFoundException e) {
      report.count(Report.FileKind.GONE);
    } catch (IOException e) {
      report.unreachable(status.getPath().toString(), Terminal.cause(e));
    }
  }

  private Report.FileKind visitStriped(FileStatus file) throws IOException {
    long offset = 0;
    do {
      LocatedBlocks located = nameNodes.locate(file.getPath(), offset);
      if (located.getErasureCodingPolicy() == null) {
        return Report.FileKind.REPLICATED;
      }
      if (!located.getErasureCodingPolicy().getCodecName().matches("rs|xor")) {
        return Report.FileKind.OTHER_CODEC;
      }
      if (located.isUnderConstruction()) {
        return Report.FileKind.OPEN;
      }
      if (offset >= located.getFileLength()) {
        break;
      }
      LocatedBlock group = located.get(0);
      sink.accept(new Group(file.getPath(), group.getStartOffset(), group.getBlock().getBlockId()));
      offset = group.getStartOffset() + group.getBlockSize();
    } while (offset < file.getLen());
    return Report.FileKind.CHECKED;
  }
}

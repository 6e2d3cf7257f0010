package io.ferrostripe.tools.convert;

import io.ferrostripe.client.transport.Replica;
import io.ferrostripe.tools.cli.Report;
import io.ferrostripe.tools.cli.Terminal;
import io.ferrostripe.tools.hdfs.Namespace;
import io.ferrostripe.tools.replace.Staging;
import java.io.IOException;
import java.util.Arrays;
import java.util.EnumSet;
import org.apache.hadoop.crypto.CryptoProtocolVersion;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.DatanodeReportType;
import org.apache.hadoop.io.EnumSetWritable;
import org.apache.hadoop.ipc.RemoteException;

/** The DataNodes that could take a policy's blocks. */
final class Topology {
  private final DatanodeInfo[] nodes;

  private Topology(DatanodeInfo[] nodes) {
    this.nodes = nodes;
  }

  /** From the list that the NameNode gives the superuser. */
  static Topology listed(DFSClient client) throws IOException {
    return new Topology(
        Arrays.stream(client.datanodeReport(DatanodeReportType.LIVE))
            .filter(DatanodeInfo::isInService)
            .toArray(DatanodeInfo[]::new));
  }

  /** For other users: the nodes that the NameNode chooses for a block that is never written. */
  static Topology sampled(Namespace namespace, Staging staging, Target target) throws IOException {
    DFSClient client = namespace.client;
    EnumSet<CreateFlag> flags = EnumSet.of(CreateFlag.CREATE);
    if (target.isReplicated()) {
      flags.add(CreateFlag.SHOULD_REPLICATE);
    }
    return staging.attempt(
        0,
        attempt -> {
          long inode =
              client
                  .getNamenode()
                  .create(
                      attempt.replacement,
                      Staging.PRIVATE_FILE,
                      client.getClientName(),
                      new EnumSetWritable<>(flags),
                      false,
                      (short) target.units,
                      Math.max(target.cellSize, client.getConf().getDefaultBlockSize()),
                      CryptoProtocolVersion.supported(),
                      target.isReplicated() ? null : target.name,
                      null)
                  .getFileId();
          try {
            return new Topology(
                Replica.nodes(
                    client
                        .getNamenode()
                        .addBlock(
                            attempt.replacement,
                            client.getClientName(),
                            null,
                            null,
                            inode,
                            null,
                            null)));
          } catch (RemoteException e) {
            throw new IOException(
                target.name
                    + " needs "
                    + target.units
                    + " DataNodes, and the NameNode says: "
                    + Terminal.cause(e),
                e);
          }
        });
  }

  /** Refuses too few DataNodes, and warns of too few racks. */
  void check(Target target, Report report) throws IOException {
    if (nodes.length < target.units) {
      throw new IOException(
          String.format(
              "%s needs %s DataNodes, and only %s can take blocks",
              target.name, target.units, nodes.length));
    }
    if (target.isReplicated()) {
      return;
    }
    // Losing a rack must not lose more blocks of a group than there is parity.
    int parity = target.units - target.dataUnits;
    int needed = (target.units + parity - 1) / parity;
    long racks = Arrays.stream(nodes).map(DatanodeInfo::getNetworkLocation).distinct().count();
    if (racks < needed) {
      report.announce(
          String.format(
              "WARNING: %s needs %s racks to survive the loss of one, and the cluster has %s.",
              target.name, needed, racks));
    }
  }
}

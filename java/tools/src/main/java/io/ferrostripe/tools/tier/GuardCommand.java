package io.ferrostripe.tools.tier;

import com.google.gson.JsonObject;
import io.ferrostripe.tier.proxy.GuardCodec;
import io.ferrostripe.tools.cli.ReportingCommand;
import io.ferrostripe.tools.hdfs.Cluster;
import java.io.IOException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.AddErasureCodingPolicyResponse;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicy;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.DatanodeReportType;
import picocli.CommandLine.Command;

/** {@code tier guard}. */
@Command(
    name = "guard",
    description = {
      "Give new proxies a policy that clients without the adapter cannot open.",
      "First put the tier jar on the class path of EVERY NameNode and DataNode, and restart them:"
          + " a NameNode without it, standby or secondary, cannot replay this change."
    })
final class GuardCommand extends ReportingCommand {
  @Override
  protected int run() throws IOException {
    String name = GuardCodec.POLICY.getName();
    try (Cluster cluster = new Cluster(conf(), "/")) {
      cluster.namespace.requireNameNode();
      DFSClient client = cluster.namespace.client;
      if (!client.getErasureCodingCodecs().containsKey(GuardCodec.NAME)) {
        throw new IOException(
            "the NameNode does not have the tier jar on its class path; give it to every NameNode"
                + " and DataNode, and restart them");
      }
      int needed = GuardCodec.POLICY.getNumDataUnits() + GuardCodec.POLICY.getNumParityUnits();
      int live = client.datanodeReport(DatanodeReportType.LIVE).length;
      if (live < needed) {
        throw new IOException(
            "a guarded proxy needs " + needed + " DataNodes, and " + live + " are live");
      }
      if (!dryRun && Guard.of(client) == Guard.OFF) {
        AddErasureCodingPolicyResponse added =
            client.addErasureCodingPolicies(new ErasureCodingPolicy[] {GuardCodec.POLICY})[0];
        if (!added.isSucceed()) {
          throw new IOException(
              "the NameNode refuses the policy " + name + ": " + added.getErrorMsg());
        }
        client.enableErasureCodingPolicy(name);
      }
    }
    report.say(
        dryRun
            ? "Would enable the policy " + name + "."
            : "The policy "
                + name
                + " is enabled, and new proxies are guarded. `tier rewrite PATH` guards older ones.");
    JsonObject result = new JsonObject();
    result.addProperty("dry_run", dryRun);
    result.addProperty("policy", name);
    report.print(result);
    return 0;
  }
}

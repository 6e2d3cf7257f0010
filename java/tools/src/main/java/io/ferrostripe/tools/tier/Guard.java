package io.ferrostripe.tools.tier;

import io.ferrostripe.tier.proxy.GuardCodec;
import io.ferrostripe.tools.cli.Report;
import java.io.IOException;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.protocol.ErasureCodingPolicyInfo;

/** Whether new proxies get the policy that clients without the adapter cannot open. */
public enum Guard {
  ON,
  OFF;

  static Guard of(DFSClient client) throws IOException {
    for (ErasureCodingPolicyInfo known : client.getErasureCodingPolicies()) {
      if (known.isEnabled() && known.getPolicy().getName().equals(GuardCodec.POLICY.getName())) {
        return ON;
      }
    }
    return OFF;
  }

  /** Says what a client without the adapter will make of the new proxies. */
  void explain(Report report) {
    report.announce(
        this == ON
            ? "Clients without the adapter cannot open these files, and see a length of 997 bytes."
                + " Back them up with the adapter."
            : "WARNING: clients without the adapter (hdfs dfs -get, WebHDFS, distcp) take a 997-byte"
                + " notice for each file and report success, so distcp -update can replace a good"
                + " backup with it. Back up with the adapter; `tier guard` makes such clients fail.");
  }
}

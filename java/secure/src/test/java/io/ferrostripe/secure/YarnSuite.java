package io.ferrostripe.secure;

import io.ferrostripe.secure.SecureCluster.Handshake;
import org.junit.ClassRule;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;
import org.junit.runners.Suite.SuiteClasses;

/** {@code --mapreduce} under Kerberos, on a ResourceManager and two NodeManagers. */
@RunWith(Suite.class)
@SuiteClasses(JobCases.class)
public class YarnSuite {
  @ClassRule public static final TestRule CLUSTER = new SecureCluster(Handshake.BLOCK_TOKEN);
}

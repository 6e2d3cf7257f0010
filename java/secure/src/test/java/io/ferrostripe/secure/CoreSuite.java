package io.ferrostripe.secure;

import io.ferrostripe.secure.SecureCluster.Handshake;
import org.junit.ClassRule;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;
import org.junit.runners.Suite.SuiteClasses;

/** The quick core, which CI runs: one cluster under {@code dfs.data.transfer.protection}. */
@RunWith(Suite.class)
@SuiteClasses({ProtectionCases.class, TokenCases.class, ZoneCases.class, UserCases.class})
public class CoreSuite {
  @ClassRule public static final TestRule CLUSTER = new SecureCluster(Handshake.BLOCK_TOKEN);
}

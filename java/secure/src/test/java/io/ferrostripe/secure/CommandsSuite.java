package io.ferrostripe.secure;

import io.ferrostripe.secure.SecureCluster.Handshake;
import org.junit.ClassRule;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;
import org.junit.runners.Suite.SuiteClasses;

/** The commands' slower cases, under {@code dfs.data.transfer.protection}. */
@RunWith(Suite.class)
@SuiteClasses({RefusalCases.class, DisturbedCases.class, TicketCases.class})
public class CommandsSuite {
  @ClassRule public static final TestRule CLUSTER = new SecureCluster(Handshake.BLOCK_TOKEN);
}

package io.ferrostripe.secure;

import io.ferrostripe.secure.SecureCluster.Handshake;
import org.junit.ClassRule;
import org.junit.rules.TestRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;
import org.junit.runners.Suite.SuiteClasses;

/** Under {@code dfs.encrypt.data.transfer} a client also holds a key, which can go stale. */
@RunWith(Suite.class)
@SuiteClasses({TokenCases.class, DisturbedCases.class, RestartCases.class})
public class EncryptedTransferSuite {
  @ClassRule public static final TestRule CLUSTER = new SecureCluster(Handshake.ENCRYPTION_KEY);
}

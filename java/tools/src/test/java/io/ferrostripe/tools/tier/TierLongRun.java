package io.ferrostripe.tools.tier;

import org.junit.ClassRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** {@code make test-tier-long}. */
@RunWith(Suite.class)
@Suite.SuiteClasses({InterruptionCases.class, SnapshotCases.class, ProcessCases.class})
public class TierLongRun {
  @ClassRule public static final Rig RIG = new Rig(true);
}

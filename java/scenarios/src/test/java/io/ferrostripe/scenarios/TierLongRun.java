package io.ferrostripe.scenarios;

import org.junit.ClassRule;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** {@code make test-tier-long}. */
@RunWith(Suite.class)
@Suite.SuiteClasses({
  InterruptionCases.class,
  SnapshotCases.class,
  ConvertCases.class,
  ProcessCases.class
})
public class TierLongRun {
  @ClassRule public static final Rig RIG = new Rig(true);
}

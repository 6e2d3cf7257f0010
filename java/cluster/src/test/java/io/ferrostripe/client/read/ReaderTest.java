package io.ferrostripe.client.read;

import org.junit.ClassRule;
import org.junit.rules.ExternalResource;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** Our striped reader on one real cluster. */
@RunWith(Suite.class)
@Suite.SuiteClasses({
  InterfaceCases.class,
  ContractCases.class,
  TrafficCases.class,
  DamageCases.class,
  ModelCases.class,
  ChangeCases.class,
})
public class ReaderTest {
  @ClassRule public static final ExternalResource CLUSTER = ReaderCases.CLUSTER;
}

package io.ferrostripe.tier.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.OutputStream;
import java.nio.file.Files;
import java.security.PrivilegedExceptionAction;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.security.Credentials;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.security.alias.CredentialProvider;
import org.apache.hadoop.security.alias.CredentialProviderFactory;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** Where the store's secrets and its state folder come from. */
public class SecretsTest {
  @Rule public final TemporaryFolder folder = new TemporaryFolder();

  private final Configuration conf = new Configuration();

  private String secretOf(UserGroupInformation user) throws Exception {
    return user.doAs((PrivilegedExceptionAction<String>) () -> Secrets.get(conf, Secrets.SECRET));
  }

  @Test
  public void aKeystoreIsReadOnceForAllUsers() throws Exception {
    File keystore = new File(folder.getRoot(), "tier.jceks");
    conf.set(CredentialProviderFactory.CREDENTIAL_PROVIDER_PATH, "localjceks://file" + keystore);
    CredentialProvider provider = CredentialProviderFactory.getProviders(conf).get(0);
    provider.createCredentialEntry(Secrets.SECRET, "kept".toCharArray());
    provider.flush();
    conf.set(Secrets.SECRET, "in the clear");

    assertEquals("kept", secretOf(UserGroupInformation.createRemoteUser("ada")));
    assertTrue(keystore.delete());
    assertEquals("kept", secretOf(UserGroupInformation.createRemoteUser("bob")));
  }

  @Test
  public void aJobCarriesSecretsInItsCredentialsAndToItsUserAlone() throws Exception {
    conf.set(Secrets.ACCESS_KEY, "name");
    conf.set(Secrets.SECRET, "word");
    Credentials credentials = new Credentials();
    JobSecrets.moveTo(credentials, conf);
    assertEquals("", conf.get(Secrets.SECRET));
    assertArrayEquals(
        "name".getBytes(UTF_8), credentials.getSecretKey(new Text(Secrets.ACCESS_KEY)));

    UserGroupInformation task = UserGroupInformation.createRemoteUser("ada");
    task.addCredentials(credentials);
    assertEquals("word", secretOf(task));
    assertNull(secretOf(UserGroupInformation.createRemoteUser("bob")));
  }

  @Test
  public void aSecretFromAFileDoesNotComeBackWhenTheConfigurationIsReloaded() throws Exception {
    Configuration site = new Configuration(false);
    site.set(Secrets.SECRET, "word");
    File file = folder.newFile();
    try (OutputStream out = Files.newOutputStream(file.toPath())) {
      site.writeXml(out);
    }
    conf.addResource(file.toURI().toURL());
    assertEquals("word", conf.get(Secrets.SECRET));
    JobSecrets.removeFrom(conf);
    conf.reloadConfiguration();
    assertEquals("", conf.get(Secrets.SECRET));
  }

  @Test
  public void aUserWithNoPasswdEntryHasTheHomeOfTheEnvironment() {
    assertEquals("/home/a/.cache/t", StoreSettings.stateFolder("?/.cache/t", "/home/a"));
    assertEquals("./.cache/t", StoreSettings.stateFolder("?/.cache/t", null));
    assertEquals("/var/t", StoreSettings.stateFolder("/var/t", "/home/a"));
  }
}

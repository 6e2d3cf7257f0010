//! Profiles in `~/.aws`. Each command names the test's own server and forbids the metadata service.

use std::fs;
use std::process::Command;

use ferrostripe_s3_server::{ACCESS_KEY, SECRET_KEY};

use crate::site::{Site, fails, succeeds};

fn without_keys(site: &Site, args: &[&str]) -> Command {
    let mut command = site.command(args);
    command
        .env_remove("AWS_ACCESS_KEY_ID")
        .env_remove("AWS_SECRET_ACCESS_KEY");
    command.env("AWS_EC2_METADATA_DISABLED", "true");
    command
}

fn save(site: &Site, file: &str, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(site.path("home/.aws")).unwrap();
    fs::write(site.path("home/.aws").join(file), bytes).unwrap();
}

#[test]
fn the_default_profile_reads_however_it_was_saved() {
    let site = Site::new(&[]);
    fails(&mut without_keys(&site, &["ls"]), 6, "no S3 credentials");
    let clean = format!(
        "[default]\naws_access_key_id = {ACCESS_KEY}\naws_secret_access_key={SECRET_KEY}\n"
    );
    let windows = format!("\u{feff}; mine\n\n{clean}").replace('\n', "\r\n");
    for bytes in [
        clean.clone().into_bytes(),
        clean
            .replace("aws_access_key_id", "  AWS_ACCESS_KEY_ID")
            .replace('\n', " # note\n")
            .into_bytes(),
        [b"# caf\xe9\n", clean.as_bytes()].concat(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
    ] {
        save(&site, "credentials", bytes);
        succeeds(without_keys(&site, &["ls"]).output().unwrap());
    }
}

#[test]
fn a_named_profile_gives_its_keys_or_a_clear_reason() {
    let site = Site::new(&[]);
    let printed = format!(
        r#"{{"Version": 1, "AccessKeyId": "{ACCESS_KEY}", "SecretAccessKey": "{SECRET_KEY}"}}"#
    );
    let config = format!(
        "[profile tool]\ncredential_process = echo '{printed}'\n\
         [profile broken]\ncredential_process = echo hunter2\n\
         [profile role]\nrole_arn = arn:aws:iam::1:role/r\nsource_profile = tool\n\
         [profile wrong]\naws_access_key_id = {ACCESS_KEY}\naws_secret_access_key = hunter2\n"
    );
    save(&site, "config", config);
    succeeds(
        without_keys(&site, &["ls"])
            .env("AWS_PROFILE", "tool")
            .output()
            .unwrap(),
    );
    for (profile, code, words) in [
        ("absent", 2, "no AWS profile 'absent'"),
        ("broken", 6, "printed no JSON"),
        ("role", 6, "export-credentials"),
        ("wrong", 6, "denied"),
    ] {
        // The option outranks the keys in the environment.
        assert!(
            !site
                .fails(&["ls", "--profile", profile], code, words)
                .contains("hunter2")
        );
    }
    succeeds(
        site.command(&["ls"])
            .env("AWS_PROFILE", "wrong")
            .output()
            .unwrap(),
    );
}

#[test]
fn a_profile_gives_the_endpoint() {
    let site = Site::new(&[]);
    let endpoint = &site.endpoint;
    for setting in [
        format!("endpoint_url = {endpoint}"),
        format!("services = own\n[services own]\ns3 =\n  endpoint_url = {endpoint}"),
    ] {
        save(&site, "config", format!("[default]\n{setting}"));
        let mut command = site.command(&["ls", "--retries", "0"]);
        // Were the profile missed, the request would be for HTTPS, and would end at this proxy.
        command
            .env_remove("AWS_ENDPOINT_URL")
            .env("HTTPS_PROXY", endpoint);
        succeeds(command.output().unwrap());
    }
}

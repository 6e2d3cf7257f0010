//! `ferrostripe tier key`.

use ferrostripe_tier::{Key, Store, printable};
use serde_json::json;

use super::CommandResult;
use super::args::KeyCommand;
use super::console::Console;

pub fn run(store: &Store, command: &KeyCommand, console: &Console) -> CommandResult {
    match command {
        KeyCommand::List => {
            let (mut rows, mut lines) = (Vec::new(), Vec::new());
            for key in store.keys()? {
                let added = humantime::format_rfc3339_seconds(key.added).to_string();
                let note = if key.is_current { "  (in use)" } else { "" };
                lines.push(format!("{}  added {added}{note}", key.id));
                rows.push(json!({"id": key.id, "added": added, "current": key.is_current}));
            }
            console.report(rows.into(), lines.join("\n"))
        }
        KeyCommand::Add { file } => {
            let id = store.add_key(&Key::from_file(file)?)?;
            console.report(json!({"id": id}), format!("added key {id}"))
        }
        KeyCommand::Remove { id } => {
            store.remove_key(id)?;
            let text = format!(
                "removed key {}\nWhoever has used it, or has it and an older copy of the bucket, can \
                 still decrypt this store, later data included. To end that, copy to a new store.",
                printable(id.as_bytes())
            );
            console.report(json!({"id": id, "removed": true}), text)
        }
    }
}

//! The pages of `--report`. Each stands alone: it has no script and loads nothing.

mod comparison;
mod consistency;
mod heat_map;
#[cfg(feature = "bindings")]
pub mod notebook;
mod page;

pub use comparison::comparison;
pub use consistency::consistency;

use crate::scalar::InstructionSet;
use page::Page;

/// What it takes to get the same results again.
pub struct Provenance {
    /// The words of the command line.
    pub command: Vec<String>,
    /// The filter's model, and then any other.
    pub models: Vec<ModelFile>,
    /// A label and a value for each setting, such as the seed.
    pub settings: Vec<(&'static str, String)>,
}

/// A model file as it was read.
#[derive(PartialEq)]
pub struct ModelFile {
    pub name: String,
    pub text: String,
}

impl Provenance {
    pub fn command_line(&self) -> String {
        super::text::shell_words(&self.command)
    }

    /// A page about the filter's model, which ends with how to reproduce it.
    fn page(&self, subject: &str, fill: impl FnOnce(&mut Page)) -> String {
        let name = self.models.first().map_or("a model", |model| &model.name);
        let mut page = Page::new(&format!("{subject} of {name}"));
        fill(&mut page);
        page.heading("To reproduce this");
        page.listing(&self.command_line());
        let build = [
            ("Version", format!("kalmanac {}", env!("CARGO_PKG_VERSION"))),
            (
                "Instruction set",
                format!("{} on {}", InstructionSet::current().name(), std::env::consts::ARCH),
            ),
        ];
        page.definitions(self.settings.iter().chain(&build));
        for model in self.models.chunk_by(|a, b| a == b).map(|same| &same[0]) {
            page.subheading(&model.name);
            page.listing(&model.text);
        }
        page.finish()
    }
}

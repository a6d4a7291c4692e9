//! The structures that one run of the command checks, each with the settings that its manifest adds.
//!
//! All are compiled before any is checked, so a mistake in the usage comes before the first verdict.
//! A flag overrides the manifest's value, or adds to its list.

use crate::job::guarded;
use crate::manifest::Table;
use crate::modelling::Refusal;
use crate::report::Searched;
use crate::schedule::Kept;
use crate::source::Location;
use crate::{Error, Memory, Phase, Report, Settings, Source, compiling, pipeline, traces};
use compiler::Compiled;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// What is asked of a structure.
#[derive(Clone, Default)]
pub(crate) struct Request {
    pub(crate) settings: Settings,
    /// `None` if nothing has chosen the settings' memory yet.
    pub(crate) memory: Option<Memory>,
    pub(crate) allow_unproved: bool,
    /// The folder of the schedules to replay first, and of new ones.
    pub(crate) schedules: Option<PathBuf>,
}

pub(crate) struct Structure {
    pub(crate) compiled: Compiled,
    pub(crate) request: Request,
    /// The schedules of its folder that are for it.
    kept: Vec<Kept>,
    /// The part of the compiling that its report counts.
    compiling: Duration,
}

pub(crate) struct Suite {
    /// There is at least one.
    pub(crate) structures: Vec<Structure>,
    /// A sentence for each folder of schedules that is missing, and for each schedule whose structure is gone.
    pub(crate) warnings: Vec<String>,
}

impl Request {
    fn with(&self, table: &Table) -> Request {
        let mut request = self.clone();
        let settings = &mut request.settings;
        for (name, meaning) in &table.method {
            meaning.give(name.clone(), settings);
        }
        settings.single.extend_from_slice(&table.single);
        settings.ignored.extend_from_slice(&table.ignore);
        settings.features.extend_from_slice(&table.features);
        settings.new = settings.new.take().or(table.new.clone());
        settings.kind = settings.kind.or(table.kind);
        settings.effort = settings.effort.or(table.effort);
        settings.memory = self.memory.or(table.memory).unwrap_or_default();
        request.allow_unproved |= table.allow_unproved == Some(true);
        request.schedules = request.schedules.or(table.schedules.clone());
        request
    }
}

impl Suite {
    /// Compiles the structures of `source`, or of its whole `workspace`.
    pub(crate) fn compile(
        source: &Source,
        request: &Request,
        workspace: bool,
    ) -> Result<Suite, Error> {
        guarded(|| {
            let start = Instant::now();
            let mut gathering = Gathering {
                source,
                structures: Vec::new(),
                absence: None,
            };
            for (request, table) in packages(source, request, workspace)? {
                gathering.add_package(&request, &table)?;
            }
            let structures = gathering.finish()?;
            if compiling::are_for_one(&request.settings) && structures.len() > 1 {
                let all = structures.iter().map(|structure| &structure.compiled);
                return Err(compiling::several(source, all));
            }
            let mut suite = Suite {
                structures,
                warnings: Vec::new(),
            };
            let is_whole = matches!(source.location, Location::Package(_));
            suite.read_schedules(is_whole && request.settings.type_name.is_none())?;
            let elapsed = start.elapsed();
            suite.structures[0].compiling = elapsed;
            for structure in &mut suite.structures {
                let deadline = &mut structure.request.settings.deadline;
                *deadline = deadline.and_then(|time| time.checked_add(elapsed));
            }
            Ok(suite)
        })
    }

    fn read_schedules(&mut self, is_whole: bool) -> Result<(), Error> {
        let folders = self
            .structures
            .iter()
            .map(|it| it.request.schedules.clone());
        for folder in std::collections::BTreeSet::from_iter(folders.flatten()) {
            if !folder.exists() {
                self.warnings.push(format!(
                    "the folder of schedules `{}` does not exist, so none is replayed; check its name, unless no bug has been saved yet",
                    folder.display()
                ));
            }
            for kept in Kept::in_folder(&folder)? {
                let mut owners = self.structures.iter_mut();
                match owners.find(|it| {
                    it.request.schedules.as_ref() == Some(&folder)
                        && kept.is_for(&it.compiled, &it.request.settings)
                }) {
                    Some(owner) => owner.kept.push(kept),
                    None if is_whole => self.warnings.push(kept.orphaned()),
                    None => {}
                }
            }
        }
        Ok(())
    }
}

/// A request and a table for each package. Packages without a table are compiled together.
fn packages(
    source: &Source,
    request: &Request,
    workspace: bool,
) -> Result<Vec<(Request, Table)>, Error> {
    let whole = |table: Option<Table>| Ok(vec![(request.clone(), table.unwrap_or_default())]);
    let path = match &source.location {
        Location::Package(path) => path,
        _ if workspace => {
            let message = format!(
                "`--workspace` needs a package, and `{}` is a file",
                source.name
            );
            return Err(Error::new(message, "give the workspace's folder"));
        }
        Location::Text | Location::Alone => return whole(None),
        Location::File(path) => {
            return whole(manifest_above(path).map_or(Ok(None), |it| Table::read(&it))?);
        }
    };
    let members = compiler::members(path, &compiling::options(&request.settings), workspace);
    let members = members.map_err(|error| Error::of_compiler(&error, source.lossy))?;
    let tables = members.iter().map(|member| Table::read(&member.manifest));
    let tables = tables.collect::<Result<Vec<_>, _>>()?;
    if !workspace && tables.iter().all(Option::is_none) {
        return whole(None);
    }
    let own = |(member, table): (compiler::Member, Option<Table>)| {
        let mut request = request.clone();
        (request.settings.package, request.settings.features) =
            (Some(member.name), member.features);
        (request, table.unwrap_or_default())
    };
    Ok(members.into_iter().zip(tables).map(own).collect())
}

/// The nearest Cargo.toml, by a path that starts as the file's does if it can.
fn manifest_above(file: &Path) -> Option<PathBuf> {
    let nearest = |file: &Path| {
        let mut manifests = file.ancestors().map(|folder| folder.join("Cargo.toml"));
        manifests.find(|manifest| manifest.is_file())
    };
    let real = nearest(&file.canonicalize().ok()?)?;
    let typed = nearest(file).filter(|typed| typed.canonicalize().is_ok_and(|it| it == real));
    typed.or(Some(real))
}

struct Gathering<'a> {
    source: &'a Source,
    structures: Vec<Structure>,
    /// Why the first part that gave no structure did not. It is an error only if no part gives one.
    absence: Option<Error>,
}

impl Gathering<'_> {
    fn add_package(&mut self, request: &Request, table: &Table) -> Result<(), Error> {
        if let Some(name) = &request.settings.type_name {
            let request = request.with(table.of_type(name).as_ref().unwrap_or(table));
            return self.add(request, false, |_| true);
        }
        if !table.skip {
            let has_table = |compiled: &Compiled| table.types.contains_key(&compiled.api.name);
            self.add(request.with(table), false, |compiled| !has_table(compiled))?;
        }
        let source = self.source;
        let is_package = matches!(source.location, Location::Package(_));
        for name in table.types.keys() {
            let Some(own) = table.of_type(name).filter(|own| !own.skip) else {
                continue;
            };
            let mut request = request.with(&own);
            request.settings.type_name = Some(name.clone());
            self.add(request, is_package, |compiled| {
                is_package || compiled.api.place.file == source.name
            })?;
        }
        Ok(())
    }

    fn add(
        &mut self,
        request: Request,
        must_exist: bool,
        keep: impl Fn(&Compiled) -> bool,
    ) -> Result<(), Error> {
        let all = match compiling::attempt(self.source, &request.settings) {
            Ok(all) => all,
            Err(error @ compiler::Error::NoStructure { .. }) if !must_exist => {
                self.absence
                    .get_or_insert(Error::of_compiler(&error, self.source.lossy));
                return Ok(());
            }
            Err(error) => return Err(Error::of_compiler(&error, self.source.lossy)),
        };
        for compiled in all.into_iter().filter(keep) {
            // A table may name a structure by an alias or a handle, and then takes the place of the package's.
            if request.settings.type_name.is_some() {
                let is_same = |known: &Structure| known.compiled.api.place == compiled.api.place;
                (self.structures)
                    .retain(|known| known.request.settings.type_name.is_some() || !is_same(known));
            }
            self.structures.push(Structure {
                compiled,
                request: request.clone(),
                kept: Vec::new(),
                compiling: Duration::ZERO,
            });
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Structure>, Error> {
        let skipped = || {
            let message = format!(
                "the manifest skips every structure of `{}`",
                self.source.name
            );
            Error::new(message, "`--type NAME` checks one all the same")
        };
        match self.structures.is_empty() {
            true => Err(self.absence.unwrap_or_else(skipped)),
            false => Ok(self.structures),
        }
    }
}

impl Structure {
    /// Replays its kept schedules. If they all pass, it goes through the whole pipeline.
    pub(crate) fn check(
        &self,
        source: &Source,
        progress: &(dyn Fn(Phase) + Sync),
    ) -> Result<Report, Error> {
        let (compiled, settings) = (&self.compiled, &self.request.settings);
        let start = Instant::now()
            .checked_sub(self.compiling)
            .unwrap_or_else(Instant::now);
        guarded(|| {
            for (index, kept) in self.kept.iter().enumerate() {
                progress(Phase::Running);
                let outcome = kept.replay(compiled, settings)?;
                if outcome.bug.is_some() {
                    let searched = Searched::new(source, compiled, None, settings, outcome)?;
                    let refusal = Refusal {
                        text: "a saved schedule still fails".into(),
                        place: None,
                        help: String::new(),
                    };
                    let mut report = Report::new(compiled, searched, Err(refusal), start.elapsed());
                    report.saved_schedule(&kept.path);
                    report.replayed = Some(index + 1);
                    return Ok(report);
                }
            }
            let native = traces::native(source);
            let mut report =
                pipeline::investigate(source, compiled, native, settings, start, progress)?;
            report.replayed = self.request.schedules.as_ref().map(|_| self.kept.len());
            Ok(report)
        })
    }
}

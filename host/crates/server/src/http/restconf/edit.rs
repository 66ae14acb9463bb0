//! PUT, POST, PATCH and DELETE.

use std::{slice, sync::Arc};

use axum::{
    extract::Request,
    http::{Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use tollbar_config::{Edit, Format, Operation, Path};

use super::{
    Exchange, Failure, Target, exists, media,
    plugins::{Owner, Shares},
    query::Parameters,
    target::{READ_ONLY, is_whole_list, schema_node},
};
use crate::{
    configs::{Held, Tag, Transaction},
    http::{
        conditions::{Conditions, validators},
        extract::ConfigText,
    },
};

/// An edit of one configuration.
type Part = (Arc<Held>, Edit);

impl Exchange {
    pub(super) async fn edit(self, path: String, request: Request) -> Result<Response, Failure> {
        let (operation, allowed): (_, &[_]) = match *request.method() {
            Method::PUT => (Operation::Replace, &["insert", "point"]),
            Method::POST => (Operation::CreateChild, &["insert", "point"]),
            Method::PATCH => (Operation::Merge, &[]),
            _ => (Operation::Delete, &[]),
        };
        let insert = Parameters::of(request.uri(), allowed)?.insert()?;
        let format = match operation {
            Operation::Delete => Format::Json,
            _ => media::body_format(request.headers())?,
        };
        let (conditions, service) = (Conditions::of(request.headers()), self.service.clone());
        let body = ConfigText::read(request, &service).await?;
        let work = move || {
            let (value, _room) = body.decode()?;
            if operation != Operation::Delete && value.trim_ascii().is_empty() {
                return Err(Failure::new(400, "malformed-message", "the body is empty"));
            }
            let mut edit = Edit::new(operation, Path::Restconf(path), value, format);
            edit.insert = insert;
            self.transact(edit, &conditions)
        };
        service.blocking(move |_| Ok(work())).await?
    }

    fn transact(&self, edit: Edit, conditions: &Conditions) -> Result<Response, Failure> {
        let Self { service, token, format } = self;
        let mut transaction = Transaction::begin(service, token)?;
        let (operation, all) = (edit.operation, service.policies.configs.visible_to(token));
        let mut shares = Shares::default();
        let (parts, is_new, only) = match Target::find(service, token, &edit.path.to_string())? {
            Target::Own(_) => return Err(Failure::wrong_method(READ_ONLY)),
            Target::Datastore => {
                conditions.allow_edit(&[Tag::of(&all)], true)?;
                (divide(edit, all, &Owner::all(service, token), &mut shares)?, false, None)
            }
            Target::Plugin(owner, path) => {
                let existed = self.share_edit(&owner, &path, &edit, &mut shares)?;
                // A plugin's data has no tag, as it can change with no edit.
                conditions.allow_edit(&[], existed)?;
                (Vec::new(), !existed, None)
            }
            Target::Data(held, _) => {
                let existed = check_target(&held, &edit)?;
                conditions
                    .allow_edit(&[Tag::of(slice::from_ref(&held)), Tag::of(&all)], existed)?;
                (vec![(held.clone(), edit)], !existed, Some(held))
            }
        };
        let mut created = shares.created.take();
        for (held, edit) in parts {
            if operation == Operation::CreateChild {
                created = Some(edit.target(held.config()?.schema())?);
            }
            transaction.prepare(&held, vec![edit], "")?;
        }
        let has_plugins = !shares.is_empty();
        let mut after = self.commit(transaction, shares)?;
        let location = created.map(|child| [(header::LOCATION, format!("/restconf/data{child}"))]);
        after.retain(|held| only.as_ref().is_none_or(|only| only.name() == held.name()));
        let has_created = location.is_some() || (is_new && operation == Operation::Replace);
        let status = if has_created { StatusCode::CREATED } else { StatusCode::NO_CONTENT };
        let validators = (!has_plugins).then(|| validators(&Tag::of(&after), *format));
        Ok((status, location, validators, ()).into_response())
    }
}

/// Applies RESTCONF's rules where they are stricter than the editor's, and says if the target exists.
fn check_target(held: &Held, Edit { operation, path, .. }: &Edit) -> Result<bool, Failure> {
    let config = held.config()?;
    if is_whole_list(schema_node(config.schema(), path)?, path) {
        return Err(Failure::invalid(format!(
            "name one entry, as in {path}=KEY, or else edit the list's parent"
        )));
    }
    if *operation == Operation::Merge {
        config.get(path.clone())?;
    }
    Ok(exists(config, path)?)
}

/// Gives each configuration and each plugin its share of an edit of the datastore.
fn divide(
    edit: Edit,
    all: Vec<Arc<Held>>,
    owners: &[Owner],
    shares: &mut Shares,
) -> Result<Vec<Part>, Failure> {
    if edit.insert.is_some() && edit.operation == Operation::Replace {
        return Err(Failure::invalid("`insert` is only for an entry of a list"));
    } else if let ([only], []) = (&all[..], owners) {
        return Ok(vec![(only.clone(), edit)]);
    }
    let schemas = all.iter().map(|held| held.config().map(|config| config.schema()));
    let schemas = schemas.chain(owners.iter().flat_map(|owner| &owner.model().schema).map(Ok));
    let texts = edit.format.split(&edit.value, &schemas.collect::<Result<Vec<_>, _>>()?)?;
    if edit.operation == Operation::CreateChild && texts.iter().flatten().count() != 1 {
        return Err(Failure::invalid("the body must hold exactly one node"));
    }
    for (owner, text) in owners.iter().zip(&texts[all.len()..]) {
        text.iter().try_for_each(|text| shares.add_top_nodes(owner, &edit, text))?;
    }
    let share = |text: Option<String>| match text {
        Some(text) => {
            let mut share = Edit::new(edit.operation, edit.path.clone(), text, edit.format);
            share.insert.clone_from(&edit.insert);
            Some(share)
        }
        None => (edit.operation == Operation::Replace).then(|| Edit::set("/", "")),
    };
    Ok(all.into_iter().zip(texts).filter_map(|(held, text)| Some((held, share(text)?))).collect())
}

//! Putting one question to several endpoints, and counting their answers.

use super::member::Member;
use crate::{Error, Fault, FaultKind, Result};
use futures::{StreamExt, future::BoxFuture, stream::FuturesUnordered};
use std::sync::Arc;

pub type Answers<T> = FuturesUnordered<BoxFuture<'static, (Arc<Member>, Result<T>)>>;

/// Whether two answers cannot both be honest. Only then is an endpoint to blame for differing.
pub trait Clash<T>: Fn(&T, &T) -> bool + Copy + Send + 'static {}

impl<T, F: Fn(&T, &T) -> bool + Copy + Send + 'static> Clash<T> for F {}

/// Asks each of these at once.
pub fn ask<T, F>(members: &[Arc<Member>], read: impl Fn(Arc<Member>) -> F) -> Answers<T>
where
    F: Future<Output = Result<T>> + Send + 'static,
{
    let one = |member: &Arc<Member>| -> BoxFuture<'static, _> {
        let (member, read) = (member.clone(), read(member.clone()));
        Box::pin(async move {
            let answer = member.timed(read).await;
            (member, answer)
        })
    };
    members.iter().map(one).collect()
}

/// The answer that `needed` endpoints give, if no other has as many. Those that clash with it have dissented.
pub async fn poll<T>(mut answers: Answers<T>, needed: usize, clash: impl Clash<T>) -> Result<T, Tally<T>>
where
    T: Clone + PartialEq + Send + 'static,
{
    let mut tally = Tally::new(needed);
    let verdict = loop {
        let Some((member, answer)) = answers.next().await else { return Err(tally) };
        tally.add(member, answer);
        if let Some(verdict) = tally.verdict(answers.len()) {
            break verdict.clone();
        }
    };
    let own = verdict.clone();
    let differs = move |answer: &T| clash(&own, answer);
    tally.camps.iter().filter(|(answer, _)| differs(answer)).flat_map(|(_, camp)| camp).for_each(|x| x.dissent());
    tokio::spawn(async move {
        while let Some((member, answer)) = answers.next().await {
            if answer.is_ok_and(|answer| differs(&answer)) {
                member.dissent();
            }
        }
    });
    Ok(verdict)
}

/// The answers so far.
pub struct Tally<T> {
    needed: usize,
    /// Each answer, and who gave it.
    camps: Vec<(T, Vec<Arc<Member>>)>,
    failed: Vec<(Arc<Member>, Error)>,
}

impl<T: PartialEq> Tally<T> {
    pub fn new(needed: usize) -> Self {
        Self { needed, camps: Vec::new(), failed: Vec::new() }
    }

    pub fn add(&mut self, member: Arc<Member>, answer: Result<T>) {
        match answer {
            Ok(answer) => match self.camps.iter_mut().find(|(other, _)| *other == answer) {
                Some((_, camp)) => camp.push(member),
                None => self.camps.push((answer, vec![member])),
            },
            Err(error) => self.failed.push((member, error)),
        }
    }

    /// The answer that has enough endpoints, if no other could have, whatever those say that are yet to answer.
    fn verdict(&self, pending: usize) -> Option<&T> {
        let mut in_reach = self.camps.iter().filter(|(_, camp)| camp.len() + pending >= self.needed);
        let (answer, camp) = in_reach.next()?;
        (camp.len() >= self.needed && pending < self.needed && in_reach.next().is_none()).then_some(answer)
    }

    /// With no verdict, nobody knows who is wrong. So all whose answers clash have dissented.
    pub fn blame(&self, clash: impl Clash<T>) {
        let clashing = self.camps.iter().filter(|(one, _)| self.camps.iter().any(|(other, _)| clash(one, other)));
        clashing.flat_map(|(_, camp)| camp).for_each(|member| member.dissent());
    }

    /// Why there is no verdict. It is of the kind of fault that enough endpoints share, if there is one.
    pub fn error(&self) -> Error {
        let hosts = |camp: &[Arc<Member>]| camp.iter().map(|x| x.host.as_str()).collect::<Vec<_>>().join(" and ");
        let camps: Vec<_> = self.camps.iter().map(|(_, camp)| hosts(camp)).collect();
        let kind = |error: &Error| match error {
            Error::Unexpected(_) => FaultKind::Missing,
            other => other.fault().unwrap_or(FaultKind::Down),
        };
        let kinds: Vec<_> = self.failed.iter().map(|(_, error)| kind(error)).collect();
        let shared = kinds.iter().find(|&kind| kinds.iter().filter(|&other| other == kind).count() >= self.needed);
        let (kind, answered) = match &camps[..] {
            [] => (shared.copied().unwrap_or(FaultKind::Down), "none answers".into()),
            [only] => (shared.copied().unwrap_or(FaultKind::Down), format!("the only answer is from {only}")),
            _ => (FaultKind::Contradictory, format!("the answers differ: {}", camps.join(" against "))),
        };
        let failures = self.failed.iter().map(|(member, error)| match error {
            Error::Unreachable { cause, .. } => format!("; {}: {cause}", member.host),
            other => format!("; {}: {other}", member.host),
        });
        unagreed(self.needed, kind, answered + &failures.collect::<String>())
    }
}

pub fn unagreed(needed: usize, kind: FaultKind, text: impl Into<String>) -> Error {
    Error::Unreachable { endpoint: format!("no agreement of {needed} endpoints"), cause: Fault::new(kind, text) }
}

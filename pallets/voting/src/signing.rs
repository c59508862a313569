//! Collecting voters' signatures on headers and signals, until there are enough for a certificate (R1).

use crate::*;
use lockstep_primitives::job::JobId;
use scheduler::Subject;

/// The signatures on one message.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Ballot {
    /// The message.
    pub message: Message,
    /// The voters who may sign.
    pub voter_root: Word,
    /// The key set of the certificate.
    pub key_id: KeyId,
    /// The signatures, each with its seat.
    pub signatures: BoundedVec<(Seat, Signature), ConstU32<MAX_SEATS>>,
}

impl Ballot {
    fn new(message: Message, voter_root: Word, key_id: KeyId) -> Self {
        Self { message, voter_root, key_id, signatures: BoundedVec::new() }
    }

    pub(crate) fn has(&self, seat: usize) -> bool {
        self.signatures.iter().any(|&(signer, _)| usize::from(signer) == seat)
    }
}

impl<T: Config> Pallet<T> {
    /// An empty ballot for each message that voters may sign now.
    pub(crate) fn requests() -> Vec<Ballot> {
        Self::signable().filter_map(Self::header_request).chain(Self::signal_requests()).collect()
    }

    /// A header stays open past its quorum, so that a slow voter is not taken for an idle one.
    fn signable() -> Range<BatchNumber> {
        let progress = Progress::<T>::get();
        *progress.undelivered().start()..Self::held().unwrap_or(progress.sealed.saturating_add(1))
    }

    fn header_request(number: BatchNumber) -> Option<Ballot> {
        Headers::<T>::get(number).map(|x| Ballot::new(Message::Batch(x), x.content.voter_root, x.content.key_id))
    }

    fn signal_requests() -> Vec<Ballot> {
        let skip = Overdue::<T>::get().map(|x| Ballot::new(Message::Skip(x.round), x.voter_root, x.key_id));
        let revocable = Skips::<T>::get().into_iter().filter(|x| !x.revoked && (x.reached || x.first <= x.last));
        // A certificate under retired keys could never be verified, and its job would stay open.
        let kept = [Some(scheduler::ActiveKeys::<T>::get()), PreviousKeys::<T>::get()];
        let revocable = revocable.filter(|x| kept.contains(&Some(x.key_id)));
        let revocations = revocable.map(|x| Ballot::new(Message::RevokeSkip(x.round), x.voter_root, x.key_id));
        let keys = Announced::<T>::get().map(|key_id| {
            let (voter_root, active) = Self::pinned();
            Ballot::new(Message::Keys { serial: KeySerial::<T>::get(), key_id }, voter_root, active)
        });
        skip.into_iter().chain(revocations).chain(keys).collect()
    }

    /// The voter root and the key set of a proxy that has every delivered batch.
    pub(crate) fn pinned() -> (Word, KeyId) {
        let progress = Progress::<T>::get();
        let next = Headers::<T>::get(progress.undelivered().start());
        let voter_root = next.map_or_else(|| registry::Current::<T>::get().root, |header| header.content.voter_root);
        // A proxy switches keys only when it takes the first batch under the new ones.
        let previous = PreviousKeys::<T>::get().filter(|_| progress.keys_from > progress.delivered);
        (voter_root, previous.unwrap_or_else(scheduler::ActiveKeys::<T>::get))
    }

    /// What has been signed of a request. A ballot from other voters does not count: keys are announced anew to them.
    pub(crate) fn ballot(request: Ballot) -> Ballot {
        let stored = Ballots::<T>::get(request.message.digest(Self::deployment()));
        stored
            .filter(|ballot| (ballot.voter_root, ballot.key_id) == (request.voter_root, request.key_id))
            .unwrap_or(request)
    }

    /// Counts a signature, and returns its voter's account.
    pub(crate) fn add_signature(message: Message, signature: Signature) -> Result<AccountId32, DispatchError> {
        let requests = match message {
            Message::Batch(Header { content, .. }) => Self::header_request(content.number)
                .filter(|_| Self::signable().contains(&content.number))
                .into_iter()
                .collect(),
            _ => Self::signal_requests(),
        };
        let request = requests.into_iter().find(|request| request.message == message);
        let mut ballot = Self::ballot(request.ok_or(Error::<T>::NotRequested)?);
        let voters = registry::Pallet::<T>::voters_with_root(ballot.voter_root).ok_or(Error::<T>::NotRequested)?;
        let owner = signature.key.owner();
        let mut members = voters.seats.iter().enumerate().filter_map(|(seat, member)| Some((seat, (*member)?)));
        let (seat, member) = members.find(|(_, member)| member.owner == owner).ok_or(Error::<T>::NotSeated)?;
        ensure!(!ballot.has(seat), Error::<T>::AlreadySigned);
        let digest = message.digest(Self::deployment());
        ensure!(signature.verify(digest), Error::<T>::BadSignature);

        if ballot.signatures.is_empty() {
            Self::discard_ballot(&message);
        }
        ballot.signatures.try_push((seat as Seat, signature)).map_err(|_| Error::<T>::AlreadySigned)?;
        Ballots::<T>::insert(digest, &ballot);
        if ballot.signatures.len() == voters.quorum() {
            scheduler::Pallet::<T>::open(
                [Subject::Certificate { voter_root: ballot.voter_root, message: digest }],
                ballot.key_id,
            )?;
            Self::deposit_event(Event::Signed { message });
            match message {
                Message::Batch(header) => {
                    // Anyone can deliver it from now on, so holding it back would only keep it from some chains.
                    Spans::<T>::mutate(|spans| spans.retain(|&(number, _)| number != header.content.number));
                    state::Pallet::<T>::note(header.content.number, |timeline| &mut timeline.signed)
                }
                Message::Skip(_) => Self::skip(),
                Message::RevokeSkip(round) => Self::revoke_skip(round),
                Message::Keys { .. } => {}
            }
        }
        Ok(member.account.into())
    }

    /// Forgets a message's signatures and its certificate.
    pub(crate) fn discard_ballot(message: &Message) {
        if let Some(Ballot { voter_root, key_id, .. }) = Ballots::<T>::take(message.digest(Self::deployment())) {
            scheduler::Pallet::<T>::discard(&[Self::certificate_job(message, voter_root, &key_id)]);
        }
    }

    pub(crate) fn certificate_job(message: &Message, voter_root: Word, key_id: &KeyId) -> JobId {
        Subject::Certificate { voter_root, message: message.digest(Self::deployment()) }.id(key_id)
    }

    pub(crate) fn punish(reporter: &AccountId32, signed: &[(Header, Signature); 2]) -> DispatchResult {
        let [(first, by_first), (second, by_second)] = signed;
        let conflict = first.content.number == second.content.number && first.content != second.content;
        ensure!(conflict && by_first.key == by_second.key, Error::<T>::NoEquivocation);
        let holds = |(header, signature): &(Header, Signature)| {
            signature.verify(Message::Batch(*header).digest(Self::deployment()))
        };
        ensure!(signed.iter().all(holds), Error::<T>::BadSignature);
        registry::Pallet::<T>::slash(by_first.key.owner(), reporter)
    }
}

//! The HTTP service, on loopback.

use crate::{SET, certificate, task};
use codec::{Compact, DecodeAll, Encode};
use lockstep_primitives::{
    Word,
    batch::Proved,
    groth16::{Claim, PROOF_BYTES, Proof, verify},
    job::{CertificateWitness, Progress, Task, Witness},
    keys::Circuit,
    voters,
};
use lockstep_prover::{
    Error, Keys, Service, ServiceConfig, serve,
    service::{MAX_BODY_BYTES, MAX_QUEUE, MAX_RESULTS},
};
use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    sync::mpsc,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};
use tokio::sync::oneshot;

const PATIENCE: Duration = Duration::from_secs(120);

/// A running service, which stops when this is dropped.
struct Server {
    address: SocketAddr,
    stop: oneshot::Sender<()>,
    thread: JoinHandle<Result<(), Error>>,
}

fn loopback(token: Option<&str>) -> ServiceConfig {
    ServiceConfig { listen: ([127, 0, 0, 1], 0).into(), token: token.map(Into::into) }
}

fn path(id: usize) -> String {
    format!("/v1/jobs/{id:064x}")
}

impl Server {
    fn start(token: Option<&str>, prove: impl Fn(&Task) -> Result<Proved, Error> + Send + 'static) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let service = runtime.block_on(Service::bind(loopback(token))).unwrap();
        let (address, (stop, stopped)) = (service.address(), oneshot::channel());
        let thread = thread::spawn(move || runtime.block_on(service.run(prove, async { _ = stopped.await })));
        Self { address, stop, thread }
    }

    /// A service that tells which task it has begun, and finishes one for each message that it gets.
    fn gated() -> (Self, mpsc::Receiver<u8>, mpsc::Sender<()>) {
        let ((began, begun), (finish, gate)) = (mpsc::channel(), mpsc::channel());
        let server = Self::start(None, move |task| {
            _ = began.send(task.key_id[0]);
            _ = gate.recv();
            Ok(proved())
        });
        (server, begun, finish)
    }

    /// The reply's status and body.
    fn send(&self, line: &str, headers: &str, body: &[u8]) -> (u16, Vec<u8>) {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let head = format!("{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}\r\n");
        // A server that refuses early resets the connection, after its reply.
        let mut reply = Vec::new();
        _ = stream.write_all(&[head.as_bytes(), body].concat());
        _ = stream.read_to_end(&mut reply);
        let body = reply.windows(4).position(|window| window == b"\r\n\r\n").unwrap() + 4;
        (str::from_utf8(&reply[9..12]).unwrap().parse().unwrap(), reply[body..].to_vec())
    }

    fn put_bytes(&self, id: usize, body: &[u8]) -> (u16, Vec<u8>) {
        self.send(&format!("PUT {}", path(id)), &format!("Content-Length: {}\r\n", body.len()), body)
    }

    fn put(&self, id: usize, task: &Task) -> Progress {
        progress(self.put_bytes(id, &task.encode()))
    }

    fn get(&self, id: usize) -> Progress {
        progress(self.send(&format!("GET {}", path(id)), "", &[]))
    }

    fn wait(&self, id: usize) -> Progress {
        let started = Instant::now();
        loop {
            match self.get(id) {
                Progress::Working => assert!(started.elapsed() < PATIENCE),
                other => return other,
            }
            thread::sleep(Duration::from_millis(20));
        }
    }

    fn metric(&self, name: &str) -> f64 {
        let text = String::from_utf8(self.send("GET /metrics", "", &[]).1).unwrap();
        let prefix = format!("lockstep_prover_{name} ");
        text.lines().find_map(|line| line.strip_prefix(&prefix)).unwrap().parse().unwrap()
    }
}

#[track_caller]
fn progress((status, body): (u16, Vec<u8>)) -> Progress {
    assert_eq!(status, 200);
    Progress::decode_all(&mut &body[..]).unwrap()
}

fn dummy(tag: u8) -> Task {
    let witness = CertificateWitness { owners: Vec::new(), message: Word::ZERO, signatures: Vec::new() };
    Task { key_id: [tag; 32], witness: Witness::Certificate(witness) }
}

fn proved() -> Proved {
    Proved { commitment: Word::ZERO, proof: Proof([1; PROOF_BYTES]) }
}

#[test]
fn a_certificate_is_proved_over_http() {
    let keys = Keys::new(Keys::default_dir().unwrap());
    let (task, server) = (task(certificate(3)), Server::start(None, move |task| keys.run(task)));
    assert_eq!((server.get(1), server.put(1, &task)), (Progress::Unknown, Progress::Working));
    let Progress::Done(Proved { proof, .. }) = server.wait(1) else { panic!("no proof") };
    let inputs = [voters::root(2, crate::owners(4)), Word::from(9)];
    assert!(verify(&SET, &[Claim { circuit: Circuit::Certificate, inputs: &inputs, proof: &proof }]));
    assert!(server.metric("proving_seconds_total") > 0.0);
}

#[test]
fn jobs_are_proved_once_each_and_one_at_a_time_in_order_of_arrival() {
    let (server, begun, finish) = Server::gated();
    for id in [3, 1, 3, 2, 1] {
        assert_eq!(server.put(id, &dummy(id as u8)), Progress::Working);
    }
    assert_eq!(server.metric("queue_length"), 3.0);
    for id in [3, 1, 2] {
        assert_eq!((begun.recv_timeout(PATIENCE), begun.try_recv().ok()), (Ok(id), None));
        finish.send(()).unwrap();
        assert_eq!(server.wait(id.into()), Progress::Done(proved()));
    }
    assert_eq!(server.put(3, &dummy(3)), Progress::Done(proved()));
    assert_eq!((server.metric("queue_length"), server.metric("proofs_done_total")), (0.0, 3.0));
}

#[test]
fn a_failure_or_a_panic_is_told_once_and_can_be_retried() {
    let server = Server::start(None, |task| match task.key_id[0] {
        0 => Ok(proved()),
        1 => Err(Error::InvalidProof),
        _ => panic!("on purpose"),
    });
    for (tag, reason) in [(1, "does not verify"), (2, "panicked")] {
        assert_eq!(server.put(1, &dummy(tag)), Progress::Working);
        assert!(matches!(server.wait(1), Progress::Failed(told) if told.contains(reason)));
        assert_eq!(server.get(1), Progress::Unknown);
    }
    assert_eq!((server.put(1, &dummy(0)), server.wait(1)), (Progress::Working, Progress::Done(proved())));
    assert_eq!(server.metric("proofs_failed_total"), 2.0);
}

#[test]
fn a_full_queue_refuses_new_jobs_and_still_answers_for_known_ones() {
    let (server, _begun, finish) = Server::gated();
    (0..MAX_QUEUE).for_each(|id| _ = server.put(id, &dummy(0)));
    assert_eq!(server.put_bytes(MAX_QUEUE, &dummy(0).encode()).0, 429);
    assert_eq!(server.put(5, &dummy(0)), Progress::Working);
    finish.send(()).unwrap();
    server.wait(0);
    assert_eq!(server.put(MAX_QUEUE, &dummy(0)), Progress::Working);
}

#[test]
fn the_oldest_result_makes_room() {
    let server = Server::start(None, |_| Ok(proved()));
    for id in 0..=MAX_RESULTS {
        server.put(id, &dummy(0));
        if id % MAX_QUEUE == 0 {
            server.wait(id);
        }
    }
    assert_eq!(server.wait(MAX_RESULTS), Progress::Done(proved()));
    assert_eq!((server.get(0), server.get(1)), (Progress::Unknown, Progress::Done(proved())));
}

#[test]
fn a_large_body_is_refused_whether_or_not_its_length_is_declared() {
    let (server, line, size) = (Server::start(None, |_| Ok(proved())), format!("PUT {}", path(1)), MAX_BODY_BYTES + 1);
    assert_eq!(server.send(&line, &format!("Content-Length: {size}\r\n"), &[]).0, 413);
    let chunk = [format!("{size:x}\r\n").into_bytes(), vec![0; size]].concat();
    assert_eq!(server.send(&line, "Transfer-Encoding: chunked\r\n", &chunk).0, 413);
}

#[test]
fn a_malformed_id_or_task_is_refused() {
    let (server, good) = (Server::start(None, |_| Ok(proved())), dummy(0).encode());
    let endless = ([0u8; 32], 1u8, Compact(u32::MAX)).encode();
    for body in [&[], &good[..good.len() - 1], &[&good[..], &[0]].concat(), &endless] {
        assert_eq!(server.put_bytes(1, body).0, 400);
    }
    assert_eq!((server.send("GET /v1/jobs/abc", "", &[]).0, server.get(1)), (400, Progress::Unknown));
}

#[test]
fn a_token_guards_every_route_but_health() {
    let server = Server::start(Some("sesame"), |_| Ok(proved()));
    for line in [format!("GET {}", path(1)), format!("PUT {}", path(1)), "GET /metrics".into()] {
        let status = |credentials: &str| server.send(&line, &format!("Authorization: {credentials}\r\n"), &[]).0;
        assert_eq!(["Bearer sesam", "Bearer sesame2", "Bearer", "Basic sesame"].map(status), [401; 4]);
        assert_eq!(server.send(&line, "", &[]).0, 401);
        assert_ne!(status("Bearer sesame"), 401);
    }
    assert_eq!(server.send("GET /health", "", &[]), (200, b"ok\n".to_vec()));
}

#[test]
fn any_address_but_loopback_needs_a_token() {
    let check = |listen: &str, token| ServiceConfig { listen: listen.parse().unwrap(), ..loopback(token) }.check();
    for listen in ["0.0.0.0:9955", "[::]:9955", "192.0.2.1:9955"] {
        assert!(matches!(check(listen, None), Err(Error::TokenNeeded(_))) && check(listen, Some("sesame")).is_ok());
    }
    assert!(check("127.0.0.1:9955", None).is_ok() && check("[::1]:9955", None).is_ok());
}

#[tokio::test]
async fn it_does_not_start_with_an_empty_token_or_on_a_port_in_use() {
    let start = |config| serve(Keys::new("unused"), config, async {});
    assert!(matches!(start(loopback(Some(""))).await, Err(Error::MalformedToken)));
    let taken = Service::bind(loopback(None)).await.unwrap();
    assert!(matches!(start(ServiceConfig { listen: taken.address(), token: None }).await, Err(Error::Serve { .. })));
    assert!(start(loopback(None)).await.is_ok());
}

#[test]
fn a_shutdown_waits_for_no_proof_and_begins_no_other() {
    let (server, begun, finish) = Server::gated();
    [1, 2].into_iter().for_each(|id| _ = server.put(id, &dummy(id as u8)));
    assert_eq!(begun.recv_timeout(PATIENCE), Ok(1));
    server.stop.send(()).unwrap();
    server.thread.join().unwrap().unwrap();
    finish.send(()).unwrap();
    assert_eq!(begun.recv_timeout(PATIENCE), Err(mpsc::RecvTimeoutError::Disconnected));
}

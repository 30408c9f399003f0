"""Apache Kafka for tests and benchmarks: KRaft nodes on loopback, from Maven's jars."""

import hashlib
import shutil
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
POLICY = Path(__file__).with_name("ManagedLimits.java")
CACHE = Path(__file__).parents[2] / ".cache"
USER, PASSWORD = "desk", "made-up-s3cret"
# These log in with PLAIN and PASSWORD, and have no rights until an ACL gives them some.
RESTRICTED_USERS = ("worker", "operator", "maintainer", "elm", "elm2", "subscriber", "nobody")
_TOOLS = {"kafka-acls.sh": "AclCommand", "kafka-topics.sh": "TopicCommand"}


def available():
    return bool(shutil.which("java") and shutil.which("mvn"))


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


def wait_until(condition, what, timeout_s=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s} s for {what}")
        time.sleep(0.05)
    return value


def _run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def _jars():
    folder = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    if not folder.is_dir():
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            shutil.copy(POM, scratch)
            _run("mvn", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars", cwd=scratch)
            Path(scratch, "jars").rename(folder)
    return folder


def _compiled_policy():
    folder = CACHE / f"policy-{hashlib.sha256(POLICY.read_bytes()).hexdigest()[:8]}"
    if not folder.is_dir() and shutil.which("javac"):
        jars = _jars()
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            _run("javac", "-proc:none", "-cp", f"{jars}/*", "-d", Path(scratch, "classes"), POLICY)
            Path(scratch, "classes").rename(folder)
    return folder if folder.is_dir() else None


def run_script(script, folder, *arguments):
    """Runs a shell script that calls Kafka's tools. The calls share a JVM, which saves a minute."""
    calls = Path(folder, "calls")
    for name, main in _TOOLS.items():
        record = f"(printf '%s\\t' org.apache.kafka.tools.{main} \"$@\"; echo) >> '{calls}'"
        Path(folder, name).write_text(f"#!/bin/sh\n{record}\n")
        Path(folder, name).chmod(0o755)
    Path(folder, "script.sh").write_text(script)
    _run("env", f"PATH={folder}", "/bin/sh", Path(folder, "script.sh"), *arguments)
    java = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", f"{_jars()}/*"]
    _run(*java, Path(__file__).with_name("RunTools.java"), calls)


class Kafka:
    """A broker that keeps its data in `folder`, for use in a `with` block.

    `address` is plain text. With `secure`, `tls_address` asks for a client certificate and
    `sasl_address` for USER and PASSWORD over TLS; `certificate` and `key` serve both sides.
    `login_address` takes PLAIN without TLS, which is quicker. A secure broker also has an
    authorizer, which limits only RESTRICTED_USERS, and the policy of ManagedLimits.java.
    `settings` adds to its settings, or replaces them.
    """

    def __init__(self, folder, *, secure=False, heap_mb=512, quick_start=True, settings=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.secure = secure
        self.policy = _compiled_policy() if secure else None
        self.settings = dict(settings or {})
        addresses = [f"127.0.0.1:{port}" for port in free_ports(5)]
        self.address, self.controller, *secured = addresses
        self.tls_address, self.sasl_address, self.login_address = secured
        self.certificate, self.key = self.folder / "certificate.pem", self.folder / "key.pem"
        classes = f"{_jars()}/*:{self.policy}" if self.policy else f"{_jars()}/*"
        self._java = ["java", f"-Xmx{heap_mb}m", "-XX:+UseSerialGC", "-cp", classes]
        if quick_start:  # Without the optimising compiler: not for measuring throughput.
            self._java.append("-XX:TieredStopAtLevel=1")
        self._properties = self.folder / "server.properties"
        self._process = None

    def __enter__(self):
        security = self._secure_settings() if self.secure else {}
        self.format(self._plain_settings() | security | self.settings)
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def format(self, settings):
        """Prepares the folder. Kafka checks the settings as it does so."""
        self._properties.write_text("".join(f"{key}={each}\n" for key, each in settings.items()))
        users = [f"--add-scram=SCRAM-SHA-{n}=[name={USER},password={PASSWORD}]" for n in (256, 512)]
        storage = ["kafka.tools.StorageTool", "format", "--cluster-id=b2ZmZXJzdHJlYW0tdGVzdA"]
        _run(*self._java, *storage, "--config", self._properties, *users)

    def start(self):
        log = self.folder / "broker.log"
        with log.open("ab") as file:
            command = [*self._java, "kafka.Kafka", self._properties]
            self._process = subprocess.Popen(command, stdout=file, stderr=file)

        def listening():
            if self._process.poll() is not None:
                raise RuntimeError(f"Kafka did not start:\n{log.read_text()}")
            return is_listening(int(self.address.split(":")[1]))

        wait_until(listening, "Kafka to listen")

    def move(self, address):
        """Kills a plain broker, and starts it again with the same data at another address."""
        self.kill()
        self._properties.write_text(self._properties.read_text().replace(self.address, address))
        self.address = address
        self.start()

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _plain_settings(self):
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{self.controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{self.controller}",
            "log.dirs": self.folder / "data",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 2000,
            # A killed node may register again once its old session has run out.
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.dedupe.buffer.size": 2**23,
            "log.cleaner.backoff.ms": 1000,
            "log.index.size.max.bytes": 2**18,
        }

    def _secure_settings(self):
        request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=offerstream-test".split()  # noqa: SIM905
        files = ["-keyout", self.key, "-out", self.certificate]
        _run("openssl", *request, "-addext", "subjectAltName=IP:127.0.0.1", *files)
        keystore = self.folder / "keystore.pem"
        keystore.write_text(self.key.read_text() + self.certificate.read_text())
        security = "org.apache.kafka.common.security"
        scram = f"{security}.scram.ScramLoginModule required;"
        passwords = " ".join(f'user_{each}="{PASSWORD}"' for each in (USER, *RESTRICTED_USERS))
        plain = f"{security}.plain.PlainLoginModule required {passwords};"
        policy = {"create.topic.policy.class.name": POLICY.stem} if self.policy else {}
        return policy | {
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{USER};User:CN=offerstream-test",
            "listeners": self._plain_settings()["listeners"]
            + f",SSL://{self.tls_address},SASL_SSL://{self.sasl_address}"
            + f",LOGIN://{self.login_address}",
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,"
                "LOGIN:SASL_PLAINTEXT"
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            # Without a validator of its own, Kafka takes unsigned tokens, and checks their claims.
            "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (
                f"{security}.oauthbearer.OAuthBearerLoginModule required "
                f'unsecuredLoginStringClaim_sub="{USER}";'
            ),
            "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
            "listener.name.login.sasl.enabled.mechanisms": "PLAIN",
            "listener.name.login.plain.sasl.jaas.config": plain,
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": scram,
        }


class ThreeBrokers:
    """A cluster that keeps three copies of every topic, and works while any one node is down.

    `nodes[n]` is the `Kafka` whose node id is n + 1. `address` lists all three.
    """

    def __init__(self, folder):
        self.nodes = [Kafka(Path(folder, f"node-{n}"), heap_mb=384) for n in (1, 2, 3)]
        voters = ",".join(f"{n}@{node.controller}" for n, node in enumerate(self.nodes, 1))
        for number, node in enumerate(self.nodes, 1):
            node.settings = {
                "node.id": number,
                "controller.quorum.voters": voters,
                "default.replication.factor": 3,
                "min.insync.replicas": 2,
                "offsets.topic.replication.factor": 3,
                "transaction.state.log.replication.factor": 3,
                "transaction.state.log.min.isr": 2,
            }

    @property
    def address(self):
        return ",".join(node.address for node in self.nodes)

    def __enter__(self):
        try:
            with ThreadPoolExecutor() as pool:  # No node listens until a second one is up.
                list(pool.map(Kafka.__enter__, self.nodes))
            wait_until(lambda: len(self._metadata().brokers) == 3, "all three brokers to join")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.kill()

    def leader(self, topic, partition=0):
        def elected():
            return max(0, self._metadata().topics[topic].partitions[partition].leader)

        return self.nodes[wait_until(elected, f"a leader of {topic}") - 1]

    def _metadata(self):
        from confluent_kafka.admin import AdminClient

        admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
        return admin.list_topics(timeout=60)

"""The class server, on loopback, without a browser."""

import asyncio
import errno
import http.client
import json
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http import HTTPStatus
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest
import segno
from browser import find_free_port, run_class_server
from students import StudentClient
from systems import IS_WINDOWS, press_ctrl_c
from websockets.exceptions import ConnectionClosed, InvalidStatus

from selfish_herd_mesa import ParameterError
from selfish_herd_mesa.viz.class_server import (
    address,
    http_server,
    routes,
    scheduling,
    sessions,
    worker,
)


@pytest.fixture(scope="module")
def server():
    with run_class_server("--processes=2") as (url, process):
        yield SimpleNamespace(url=url, process=process)


@pytest.fixture
def class_url(server):
    return server.url


def fetch_page(class_url, path):
    with closing(http.client.HTTPConnection(urlsplit(class_url).netloc)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return SimpleNamespace(status=response.status, text=response.read().decode())


def mock_interfaces(monkeypatch, **address_by_adapter):
    """Replace the network interfaces, and fail on any attempt to create a socket."""
    entries = {
        name: [SimpleNamespace(family=socket.AF_INET6 if ":" in ip else socket.AF_INET, address=ip)]
        for name, ip in address_by_adapter.items()
    }
    stats = {name: SimpleNamespace(isup=name != "inactive") for name in address_by_adapter}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: stats)
    for name in ("socket", "getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, lambda *_: pytest.fail("unexpected network access"))


def create_listener():
    return http_server.ConnectionLimitingSocket(address.create_listening_socket("127.0.0.1", 0))


def list_worker_processes(server_process):
    children = psutil.Process(server_process.pid).children(recursive=True)
    return [
        child for child in children if child.is_running() and "spawn_main" in str(child.cmdline())
    ]


def test_address_is_selected_from_local_interfaces(monkeypatch):
    unusable = {"lo": "127.0.0.1", "inactive": "10.0.0.9", "eth1": "169.254.3.3", "eth2": "fe80::1"}
    mock_interfaces(monkeypatch, docker0="172.17.0.1", wlan0="192.168.1.20", **unusable)
    assert address.list_local_addresses() == ["192.168.1.20", "172.17.0.1"]
    assert address.select_addresses(None) == ("192.168.1.20", "192.168.1.20")
    assert address.select_addresses("0.0.0.0") == ("0.0.0.0", "192.168.1.20")
    assert address.select_addresses("localhost") == ("127.0.0.1", "127.0.0.1")
    assert address.select_addresses("::1") == ("::1", "[::1]")
    with pytest.raises(ParameterError, match="must be an address such as"):
        address.select_addresses("laptop")
    mock_interfaces(monkeypatch, **unusable)
    with pytest.raises(ParameterError, match="on no network"):
        address.select_addresses(None)


@pytest.mark.parametrize(
    "address_by_adapter",
    [
        {"Wi-Fi": "192.168.1.20", "OpenVPN Wintun": "10.8.0.6"},
        {"Wi-Fi": "192.168.68.20", "Ethernet 2": "192.168.56.1"},
        {"WLAN": "192.168.178.20", "Ethernet 3": "10.8.0.6", "vEthernet (WSL)": "172.20.0.1"},
        {"Wi-Fi 2": "130.95.4.20", "Office": "10.8.0.6"},
        {"Ethernet 3": "192.168.68.20", "Ethernet 2": "192.168.56.1", "A VPN": "10.8.0.6"},
        {"Ethernet": "192.168.1.20", "Ethernet 2": "10.8.0.6"},
        {"en0": "192.168.1.20", "utun4": "10.8.0.6", "bridge100": "10.211.55.2"},
    ],
    ids=" ".join,
)
def test_url_uses_the_physical_network_and_alternatives_are_printed(
    monkeypatch, capsys, address_by_adapter
):
    (expected_adapter, expected_address), *alternatives = address_by_adapter.items()
    mock_interfaces(monkeypatch, **dict(reversed(address_by_adapter.items())))
    _, url_host = address.select_addresses(None)
    assert url_host == expected_address
    http_server._print_instructions(f"http://{url_host}", address.find_adapters())
    output = capsys.readouterr().out
    assert f"address on {expected_adapter}." in output
    assert all(f"--host {ip} for {adapter}\n" in output for adapter, ip in alternatives)


def test_server_survives_immediately_reset_connections(class_url):
    url = urlsplit(class_url)
    reset_on_close = struct.pack("HH" if IS_WINDOWS else "ii", 1, 0)
    for _ in range(20):
        with socket.create_connection((url.hostname, url.port)) as client:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset_on_close)
        assert fetch_page(class_url, url.path).status == HTTPStatus.OK


@pytest.mark.parametrize(
    ("error_code", "is_ignored"),
    [(errno.ECONNRESET, True), (errno.ENOTCONN, True), (errno.EMFILE, False)],
)
def test_accept_ignores_only_errors_of_disconnected_clients(monkeypatch, error_code, is_ignored):
    def raise_error(_):
        raise OSError(error_code, "refused")

    monkeypatch.setattr(socket.socket, "accept", raise_error)
    with create_listener() as listener, pytest.raises(OSError) as error_info:  # noqa: PT011
        listener.accept()
    assert (error_info.type is ConnectionAbortedError) == is_ignored


def test_connections_over_the_limit_are_closed(monkeypatch):
    monkeypatch.setattr(http_server, "MAX_CONNECTIONS", 2)
    with create_listener() as listener, ExitStack() as stack:

        def accept_connection():
            connection, _ = listener.accept()
            return stack.enter_context(connection)

        for _ in range(4):
            stack.enter_context(socket.create_connection(listener.getsockname()))
        first_connection = accept_connection()
        accept_connection()
        with pytest.raises(ConnectionAbortedError):
            listener.accept()
        first_connection.close()
        assert accept_connection().fileno() != -1


def test_host_requires_the_class_flag_and_port_must_be_free(run_cli, class_url):
    used_port = urlsplit(class_url).port
    assert "--host needs --class" in run_cli("app --host 127.0.0.1", 2)
    assert "is in use" in run_cli(f"app --class --host 127.0.0.1 --port {used_port}", 2)
    assert "is in use" in run_cli(f"app --no-open --port {used_port}", 2)


def test_all_routes_require_the_access_key(class_url):
    key_path = urlsplit(class_url).path
    for path in (key_path, key_path.upper(), f"{key_path}?lesson=5"):
        assert fetch_page(class_url, path).status == HTTPStatus.OK
    for path in ("/", "/mesa", "/link", key_path[:-1], "/%C3%A9", f"{key_path}/static/page.js"):
        response = fetch_page(class_url, path)
        assert response.status == HTTPStatus.NOT_FOUND
        assert "link from your teacher" in response.text
        assert key_path not in response.text
    assert "is for the teacher" in fetch_page(class_url, f"{key_path}/mesa").text
    with pytest.raises(InvalidStatus, match="403"):
        asyncio.run(StudentClient(class_url[:-1]).connect())
    assert routes.generate_access_key() != routes.generate_access_key()


def test_link_page_shows_the_url_and_its_qr_code(class_url):
    text = fetch_page(class_url, f"{urlsplit(class_url).path}/link").text
    qr_svg = segno.make(class_url, micro=False).svg_inline(omitsize=True)
    assert f">{class_url}</a>" in text
    assert qr_svg[qr_svg.index("<path") :] in text


def test_session_survives_a_dropped_connection_but_not_a_closed_tab(class_url):
    async def run_scenario():
        students = [
            await StudentClient(class_url).open_page(f"lesson=4&random_seed={seed}")
            for seed in range(4)
        ]
        for step_count, student in enumerate(students):
            for _ in range(step_count):
                await student.send_command("step", count=1)
            await student.abort_connection()
        for step_count, student in enumerate(students):
            assert await student.connect() == {"seat": "kept"}
            assert (await student.send_command("look"))["frame"]["step"] == step_count
            await student.close()
        assert await student.connect() == {"seat": "new"}
        duplicate = StudentClient(class_url, student.tab_id)
        assert await duplicate.connect() == {"seat": "kept"}
        with pytest.raises(ConnectionClosed):
            await student.receive_message()
        await duplicate.close()

    asyncio.run(run_scenario())


def test_invalid_messages_are_rejected_and_the_session_continues(class_url):
    async def run_scenario():
        student = await StudentClient(class_url).open_page("scene=liquid")
        for text in ("", "[" * 3000, "null", '{"orders": [{"action": "exit"}]}'):
            await student.socket.send(text)
            assert "That was not done" in (await student.receive_message())["error"]
        reply = await student.send_command("change", name="rule", value="custom_rules:Remembers")
        assert "Rule must be one of" in reply["refusal"]["text"]
        await student.send_command("change", name="n_agents", value="1000")
        reply = await student.send_command("change", name="max_turn", value="2")
        assert "this one would try 500,000" in reply["refusal"]["text"]
        await student.socket.send(json.dumps({"orders": [], "ticket": "x" * 9000}))
        assert "at most 8,000 characters" in (await student.receive_message())["refused"]
        await student.close()
        assert await student.connect() == {"seat": "kept"}
        assert (await student.send_command("step", count=1))["frame"]["step"] == 1
        await student.close()

    asyncio.run(run_scenario())


@pytest.fixture
def manager(monkeypatch):
    """A manager whose worker is a thread. Each request starts with its duration in seconds."""

    def echo_request(session_id, rules, request, step_budget_seconds):
        return request, float(request.split()[0])

    monkeypatch.setattr(scheduling, "ProcessPoolExecutor", lambda *_, **__: ThreadPoolExecutor(1))
    monkeypatch.setattr(worker, "process_request", echo_request)
    with closing(sessions.SessionManager(1, [])) as session_manager:
        yield session_manager


def test_slow_and_fast_sessions_get_equal_worker_time(manager):
    seconds_by_request = dict.fromkeys(["1.0", "0.1", "0.10", "0.100"], 0.0)

    async def repeat_request(request):
        session, _ = manager.open_session(tab_id=request)
        while sum(seconds_by_request.values()) < 40:
            await manager.handle_message(session, request)
            seconds_by_request[request] += float(request)

    async def run_clients():
        await asyncio.gather(*map(repeat_request, seconds_by_request))

    asyncio.run(run_clients())
    assert list(seconds_by_request.values()) == pytest.approx([10] * 4, abs=1.5)


def test_control_commands_have_priority_over_steps(manager):
    reply_order = []

    async def send_request(tab_id, action):
        session, _ = manager.open_session(tab_id)
        await manager.handle_message(session, f"0.01 {json.dumps({'action': action})}")
        reply_order.append(tab_id)

    async def run_clients():
        step_requests = [send_request(tab_id, "step") for tab_id in "abc"]
        await asyncio.gather(*step_requests, send_request("d", "reset"))

    asyncio.run(run_clients())
    assert reply_order == list("adbc")


def test_session_limit_rate_limit_and_timeout_are_enforced(manager, monkeypatch):
    for index in range(sessions.MAX_SESSIONS):
        session, _ = manager.open_session(str(index))
        session.socket = index + 1
    with pytest.raises(sessions.RequestRejectedError, match="the class is full"):
        manager.open_session("late")

    manager.handle_disconnect("7", 8, is_tab_closed=False)
    session, is_new = manager.open_session("late")  # evicts the disconnected session
    assert is_new
    session.socket = "open"
    with pytest.raises(sessions.RequestRejectedError, match="the class is full"):
        manager.open_session("7")

    for _ in range(sessions.MAX_MESSAGES_PER_WINDOW):
        assert session.validate_message("1") == "1"
    with pytest.raises(sessions.RequestRejectedError, match="asking too often"):
        session.validate_message("1")

    manager.handle_disconnect("late", "open", is_tab_closed=False)
    assert manager.open_session("late") == (session, False)
    monkeypatch.setattr(sessions, "DISCONNECTED_TIMEOUT_SECONDS", -1)
    _, is_new = manager.open_session("late")
    assert is_new


def test_dead_workers_are_replaced_and_ctrl_c_stops_all_workers(server):
    async def run_scenario():
        student = await StudentClient(server.url).open_page("lesson=4")
        for worker_process in list_worker_processes(server.process):
            worker_process.kill()
        while "refused" in (reply := await student.send_command("look")):
            assert "lost your herd" in reply["refused"]
            await student.close()
            assert await student.connect() == {"seat": "new"}
        assert reply["story"]["part"] == "1"
        await student.close()

    asyncio.run(run_scenario())
    worker_processes = list_worker_processes(server.process)
    press_ctrl_c(server.process)
    assert server.process.wait(120) == 0
    _, still_running = psutil.wait_procs(worker_processes, 120)
    assert still_running == []


def test_ctrl_c_during_worker_startup_prints_no_traceback(start_process, wait_until):
    port = find_free_port()
    process = start_process(f"app --class --host 127.0.0.1 --port {port} --no-open --processes 1")

    def is_worker_importing():
        return any(child.cpu_times().user > 0.2 for child in list_worker_processes(process))

    wait_until(is_worker_importing)
    press_ctrl_c(process)
    output, _ = process.communicate(timeout=120)
    assert "Traceback" not in output

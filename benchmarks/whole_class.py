"""Load-test a class server on loopback, with simulated students that use the page's protocol.

python benchmarks/whole_class.py                  (all benchmarks; about eight minutes on two cores)
python benchmarks/whole_class.py together cost    (only these)
python benchmarks/whole_class.py --students 6     (a smaller class)
"""

import argparse
import asyncio
import random
import sys
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.viz.lesson.parts import LESSON_PARTS

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browser import TcpProxy, run_class_server
from students import StudentClient

ROUND_COUNT = 3
MEMORY_CLIENT_COUNT = 300
FAIRNESS_SECONDS = 6
CONTROL_COMMANDS = [
    ("inspect", {"id": 7}),
    ("inspect", {"id": None}),
    ("set", {"name": "speed", "value": 60}),
]


class MonitoredServer:
    """A running server's URL, and the resource usage of its processes."""

    def __init__(self, url: str, pid: int) -> None:
        self.url = url
        main_process = psutil.Process(pid)
        self.processes = [main_process, *main_process.children()]

    def get_cpu_seconds(self) -> float:
        all_times = (process.cpu_times() for process in self.processes)
        return sum(times.user + times.system for times in all_times)

    def get_megabytes(self) -> float:
        return sum(process.memory_info().rss for process in self.processes) / 1e6

    async def connect_students(self, query: str, count: int) -> list[StudentClient]:
        """Open ``query`` in ``count`` clients, each with a different seed."""
        queries = (f"{query}&random_seed={seed + 1}" for seed in range(count))
        return await asyncio.gather(
            *(StudentClient(self.url).open_page(seeded_query) for seeded_query in queries)
        )


def time_baseline_steps(seed: int = 1) -> float:
    """Return the CPU seconds of part 4's steps, without a server."""
    model = SelfishHerd(random_seed=seed)
    start_time = time.process_time()
    for _ in range(1000):
        model.step()
    return time.process_time() - start_time


async def measure_overhead(server: MonitoredServer, _: int) -> None:
    """Play part 4 with one student, alternating with the same steps without a server."""
    ratios = []
    for _ in range(ROUND_COUNT):
        (student,) = await server.connect_students("lesson=4", 1)
        initial_cpu_seconds = server.get_cpu_seconds()
        await student.play_simulation()
        server_seconds = server.get_cpu_seconds() - initial_cpu_seconds
        baseline_seconds = time_baseline_steps()
        ratios.append(server_seconds / baseline_seconds)
        print(f"  server {server_seconds:.2f} CPU s, bare steps {baseline_seconds:.2f} CPU s")
        await student.close()
    print(f"Part 4 costs the server {np.median(ratios):.1f} times its bare steps")


async def measure_concurrent_load(server: MonitoredServer, student_count: int) -> None:
    """Play part 4 with all students at once. Every few seconds, each uses three controls."""
    students = await server.connect_students("lesson=4", student_count)
    latencies = []
    finish_times = []
    rng = random.Random(0)

    async def send_controls(student: StudentClient) -> None:
        while True:
            await asyncio.sleep(rng.uniform(1, 6))
            for action, arguments in CONTROL_COMMANDS:
                if "verdict" in student.state["story"]:
                    return
                request_time = time.perf_counter()
                await student.send_command(action, **arguments)
                latencies.append(time.perf_counter() - request_time)
                await asyncio.sleep(0.3)

    async def play_part(student: StudentClient) -> None:
        await student.play_simulation()
        assert student.state["story"]["verdict"]
        finish_times.append(time.perf_counter() - start_time)

    start_time = time.perf_counter()
    initial_server_seconds = server.get_cpu_seconds()
    initial_client_seconds = time.process_time()
    await asyncio.gather(*map(play_part, students), *map(send_controls, students))
    server_seconds = server.get_cpu_seconds() - initial_server_seconds
    client_seconds = time.process_time() - initial_client_seconds
    print(
        f"{student_count} students reached their verdicts after "
        f"{min(finish_times):.0f} to {max(finish_times):.0f} s"
    )
    print(
        f"  The server took {server_seconds:.0f} CPU s, or "
        f"{server_seconds / max(finish_times):.2f} cores; the clients took {client_seconds:.0f}"
    )
    overhead = server_seconds / student_count / time_baseline_steps()
    print(f"  That is {overhead:.1f} times the bare steps")
    print(
        f"  Of {len(latencies)} controls, {np.mean(np.array(latencies) <= 0.5):.1%} answered "
        f"within 0.5 s; median {np.median(latencies):.2f} s, "
        f"95th percentile {np.quantile(latencies, 0.95):.2f} s"
    )
    await asyncio.gather(*(student.close() for student in students))


async def measure_fairness(server: MonitoredServer, student_count: int) -> None:
    """Play a third of the class at maximum speed, with one competitor of 100 or 1,000 animals."""
    students = await server.connect_students("scene=narrow-view", student_count // 3)
    rates_by_size = {100: [], 1000: []}
    for animal_count in [*rates_by_size] * ROUND_COUNT:
        query = f"scene=narrow-view&n_agents={animal_count}"
        (competitor,) = await server.connect_students(query, 1)
        clients = [*students, competitor]
        for client in clients:
            await client.send_command("reset")
            await client.send_command("set", name="speed", value=480)
        initial_cpu_seconds = server.get_cpu_seconds()
        await asyncio.gather(*(client.play_simulation(FAIRNESS_SECONDS) for client in clients))
        cpu_seconds = server.get_cpu_seconds() - initial_cpu_seconds
        steps = np.array([student.step for student in students])
        step_rates = steps / FAIRNESS_SECONDS
        rates_by_size[animal_count].append(
            (step_rates.mean(), step_rates.min(), steps.sum() / cpu_seconds)
        )
        await competitor.close()
    for animal_count, rates in rates_by_size.items():
        mean_rate, min_rate, steps_per_cpu_second = np.median(rates, axis=0)
        print(
            f"Beside {animal_count:,} animals, {len(students)} others took {mean_rate:.0f} steps "
            f"a second each, the slowest {min_rate:.0f}; {steps_per_cpu_second:.0f} in all for "
            "each CPU s of the server"
        )
    await asyncio.gather(*(student.close() for student in students))


async def measure_memory(server: MonitoredServer, _: int) -> None:
    """Play batches of 20 clients. A quarter close normally, and the rest drop the connection."""
    for client_count in range(20, MEMORY_CLIENT_COUNT + 1, 20):
        students = await server.connect_students("lesson=4", 20)
        await asyncio.gather(*(student.play_simulation(1.5) for student in students))
        for index, student in enumerate(students):
            await (student.abort_connection() if index % 4 else student.close())
        if client_count % 60 == 0:
            print(f"After {client_count} clients the server uses {server.get_megabytes():.0f} MB")


async def measure_traffic(server: MonitoredServer, _: int) -> None:
    """Load the page with one student, and play each required part to its verdict."""
    with TcpProxy(server.url) as proxy:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(proxy.url) as response:
            page_byte_count = len(response.read())
        student = await StudentClient(proxy.url).open_page("")
        initial_cpu_seconds = server.get_cpu_seconds()
        for part in (name for name, scene in LESSON_PARTS.items() if not scene.optional):
            await student.send_command("go", part=part)
            await student.send_command("sweep" if student.state["story"]["sweeps"] else "look")
            await student.play_simulation()
        await student.close()
    print(f"A lesson costs the server {server.get_cpu_seconds() - initial_cpu_seconds:.0f} CPU s")
    sent_mb = proxy.downstream_byte_count / 1e6
    uncompressed_mb = (page_byte_count + student.received_character_count) / 1e6
    print(f"A lesson sends {sent_mb:.1f} MB, or {uncompressed_mb:.1f} MB without compression")


BENCHMARKS = {
    "cost": measure_overhead,
    "together": measure_concurrent_load,
    "fairness": measure_fairness,
    "memory": measure_memory,
    "traffic": measure_traffic,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("benchmarks", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument("--students", type=int, default=30)
    arguments = parser.parse_args()
    time_baseline_steps()  # loads the kernel
    with run_class_server() as (url, process):
        for name in arguments.benchmarks or BENCHMARKS:
            load_average, _, _ = psutil.getloadavg()
            print(f"{name}, at a load average of {load_average:.1f}:", flush=True)
            asyncio.run(BENCHMARKS[name](MonitoredServer(url, process.pid), arguments.students))

"""The whole search in Gazebo, without ROS and as the graph."""

import json

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats.runs import read_run
from kernel_ergodic_ros.nodes.demo import PATIENCE
from kernel_ergodic_ros.nodes.graph import SIMULATION
from support.gazebo import all_gone, gazebo_processes, needs_gazebo
from support.graph import REAL_TIME, Graph, running

pytestmark = needs_gazebo


def test_simulate_inserts(tmp_path, capsys):
    status = main(["simulate", "--engine", "gazebo", "--shape", "ellipse", "--out", str(tmp_path), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["inserted"], result["truly_inserted"]) == (0, True, True)
    assert read_run(result["run"]).arm == "gazebo"


@REAL_TIME
def test_the_graph_inserts_and_a_dying_gazebo_ends_the_next_goal(tmp_path):
    graph = Graph(
        SIMULATION, tmp_path, engine="gazebo", **{**PATIENCE, "silence_seconds": 3, "stale_seconds": 3}
    )
    with running(graph) as rig:
        rig.assert_inserts()
        goal, driver = rig.start_endless_search(), graph.processes["simulated_arm"]
        processes = gazebo_processes(driver.pid)
        processes[0].kill()
        assert rig.client.verdict(goal).outcome == "fault"
        assert driver.wait(30) == 2
        assert "Gazebo has died" in (graph.log_folder / "simulated_arm.log").read_text()
        assert all_gone(processes, seconds=0)

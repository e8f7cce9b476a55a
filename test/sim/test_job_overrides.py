from kernel_ergodic_ros.evaluation.insertion.attempt import run_trial
from kernel_ergodic_ros.evaluation.insertion.contact import Probe
from kernel_ergodic_ros.evaluation.insertion.job import Job


def test_a_jobs_description_reaches_the_engine():
    profiles = []

    def engine(scene, joints, profile):
        profiles.append(profile)
        return Probe()(scene, joints, profile)

    told = {"controller": "operational-space", "stiffness": 5e4, "apparent_mass": 12.0}
    run_trial(Job("paper", "ellipse", "ergodic", 1000, "varied", max_steps=1, **told), engine=engine)
    assert [(one.controller, one.contact_stiffness, one.apparent_mass) for one in profiles] == [
        tuple(told.values())
    ]

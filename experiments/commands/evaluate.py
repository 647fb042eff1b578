"""`invenv evaluate`"""

from invenv.experiments.job import Job, change_problem
from invenv.experiments.outcome import conclude
from invenv.experiments.references import baseline_names
from invenv.experiments.runs import load_run
from invenv.experiments.scoring import Entry, Scoring
from invenv.experiments.targets import TARGET


def run(job: Job) -> None:
    saved = load_run(str(job.required("run", "runs/FOLDER")))
    given = job.settings.get("problem") or {}
    is_whole = "kind" in given or TARGET in given
    problem = job.problem if is_whole else change_problem(saved.problem, given)
    against = baseline_names(problem, job.settings["baselines"])
    job.check_folder()
    policy = saved.policy if problem == saved.problem else saved.policy.for_problem(problem)
    score = Scoring.from_settings(job.settings)(policy, problem)
    name = saved.result["name"]
    name = f"saved_{name}" if name in against else name
    job.settings["seed"] = saved.result["seed"]
    entry = Entry(name, policy, score, saved.result["cpu_seconds"])
    conclude(job, job.claim_folder(name), problem, entry, against)

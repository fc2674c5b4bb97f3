"""The plan, each job's files, settings and resources, and the stages that the rules call."""

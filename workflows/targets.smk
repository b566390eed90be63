rule chosen_study:
    """The study that `qecsim-qudit run` was given."""
    input:
        study_targets(None),
    localrule: True


for study_name in study_files():

    rule:
        name:
            study_name
        input:
            study_targets(study_name),
        localrule: True

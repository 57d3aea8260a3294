# After a case, everyone without a vaccination stays at home until 21 days after the last exposure. This is what
# health departments usually do about measles in a school.
format: 1
on_case: {everyone: true, unless_vaccinated: true, stay_home: 21}

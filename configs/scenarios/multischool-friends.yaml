format: 1
description: 1000 people in seven schools, linked by 13 groups of friends.
generator:
  kind: schools
  people: 1000
  schools: 7
  mobile_schools: [2, 4, 6]
  student_friends: [50, 50, 50, 50, 50, 50, 50, 50, 50, 50]
  teacher_friends: [5, 7, 12]
seed: 1
days: 300
